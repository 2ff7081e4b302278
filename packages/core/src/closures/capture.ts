import type { Class } from '../codec/objects.js';
import { Unencodable } from '../codec/value-format.js';
import { AfterglowError } from '../support/errors.js';
import type { InspectedFunction } from './inspected-function.js';
import type { Parcel } from './parcel.js';
import { type CaptureSession, ParcelBuilder } from './parcel-builder.js';
import { USUAL_REMEDY } from './untransferable-parts.js';

export interface Captured {
  parcel: Parcel;
  /** The broadcasts, accumulators and per-executor values that it uses. */
  handles: Set<object>;
  /** The functions and classes that each task gets a copy of. */
  copied: Map<object, InspectedFunction>;
}

export interface CaptureOptions {
  /** Tasks may change the data in the value itself even if it is frozen, as a fold does to its zero. */
  isRootWritable?: boolean;
  /** What an error advises when a part cannot travel. */
  remedy?: string;
}

/** A backend opens before any task runs, so `perExecutor` is of no use to it. */
export const BACKEND_REMEDY =
  'Create it where the store opens: s3Store, s3Files and redisStore take client: () => ({ …options }), ' +
  'and a backend of your own has open().';

/** Copies `value` as it is now, with the functions in it and all that they use. `role` names it in an error. */
export function capture(value: unknown, role: string, options: CaptureOptions = {}): Captured {
  const { isRootWritable = false } = options;
  const session: CaptureSession = { handles: new Set(), classes: new Map() };
  try {
    const builder = new ParcelBuilder(session, { isRootWritable });
    return { parcel: builder.build(value), handles: session.handles, copied: builder.copied };
  } catch (error) {
    if (!(error instanceof Unencodable)) throw error;
    const remedy = error.remedy ?? options.remedy ?? USUAL_REMEDY;
    const name = error.path.replace(/^\./, '');
    const problem = name ? `it uses "${name}", which is ${error.message}` : `it is ${error.message}`;
    throw new AfterglowError('NOT_TRANSFERABLE', `Cannot send ${role} to the executors: ${problem}. ${remedy}`);
  }
}

/** Throws `Unencodable`. */
export function captureClass(type: Class): Parcel {
  const session: CaptureSession = { handles: new Set(), classes: new Map([[type, undefined]]) };
  return new ParcelBuilder(session, { rootClass: type }).build(type);
}
