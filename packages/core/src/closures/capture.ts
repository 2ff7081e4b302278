import { adviceOnTypes } from '../codec/missing-type.js';
import type { Class } from '../codec/objects.js';
import { typesInUse } from '../codec/types-in-use.js';
import { Unencodable } from '../codec/value-format.js';
import { AfterglowError } from '../support/errors.js';
import { checkChanges } from './detours/check-changes.js';
import { Detours } from './detours/detours.js';
import type { InspectedFunction } from './inspected-function.js';
import type { Parcel } from './parcel.js';
import { type CaptureSession, ParcelBuilder } from './parcel-builder.js';
import { MAKE_IT, remedyFor } from './remedies.js';
import { packageOfClass } from './storable-class.js';

export interface Captured {
  parcel: Parcel;
  /** The broadcasts, accumulators and per-executor values that it uses. */
  handles: Set<object>;
  /** The functions and classes that each task gets a copy of. */
  copied: Map<object, InspectedFunction>;
  /** Messages about constants that executors make again, and that may then lack a change. */
  doubts: string[];
}

export interface CaptureOptions {
  /** Tasks may change the data in the value itself even if it is frozen, as a fold does to its zero. */
  isRootWritable?: boolean;
  /** What an error advises when a part cannot travel. */
  remedy?: string;
}

export const BACKEND_REMEDY = MAKE_IT.inBackend;

/** Copies `value` as it is now, with the functions in it and all that they use. `role` names it in an error. */
export function capture(value: unknown, role: string, options: CaptureOptions = {}): Captured {
  const { isRootWritable = false } = options;
  const detours = new Detours();
  try {
    return build(value, { isRootWritable }, detours);
  } catch (error) {
    if (!(error instanceof Unencodable)) throw error;
    throw new AfterglowError(
      'NOT_TRANSFERABLE',
      `Cannot send ${role} to the executors: ${explain(error, value, detours, options.remedy)}`,
    );
  }
}

/** Throws `Unencodable`. */
export function captureClass(type: Class): Parcel {
  return build(type, { rootClass: type }, new Detours()).parcel;
}

/** The cause, and then the remedy. */
function explain(error: Unencodable, root: unknown, detours: Detours, makeIt: string = MAKE_IT.inTask): string {
  const { obstacle } = detours;
  const [culprit] = detours.culpritsOf(error);
  const keys = error.path.match(/[\w$]+/g) ?? [];
  const below = keys.slice(keys[0] === culprit?.name ? 1 : 0);
  const usual =
    makeIt + (makeIt === MAKE_IT.inBackend ? '' : adviceOnTypes(error, { types: typesInUse(), packageOfClass }));
  const remedy = obstacle?.remedy ?? error.remedy ?? remedyFor(culprit?.value ?? root, below, makeIt) ?? usual;
  const behind = detours.failureBehind(error);
  if (behind instanceof Unencodable)
    return `${causeOf(behind)}. Executors cannot make it again, since ${causeOf(error)}. ${remedy}`;
  const isTelling = obstacle && (obstacle.remedy || !error.remedy);
  return `${causeOf(error)}.${isTelling ? ` Executors cannot make it again, since ${obstacle.message}.` : ''} ${remedy}`;
}

function causeOf({ path, message }: Unencodable): string {
  return path ? `it uses "${path.replace(/^\./, '')}", which is ${message}` : `it is ${message}`;
}

function build(value: unknown, options: { isRootWritable?: boolean; rootClass?: Class }, detours: Detours): Captured {
  const { builder, session, parcel } = detours.retry(() => {
    const classes = new Map(options.rootClass && [[options.rootClass, undefined]]);
    const session: CaptureSession = { handles: new Set(), classes, detours, makers: new Map(), travelling: [] };
    const builder = new ParcelBuilder(session, options);
    return { builder, session, parcel: builder.build(value) };
  });
  const doubts = checkChanges(session.makers.keys(), session.travelling);
  return { parcel, handles: session.handles, copied: builder.copied, doubts };
}
