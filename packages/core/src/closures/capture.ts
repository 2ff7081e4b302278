import type { Class } from '../codec/objects.js';
import { Unencodable } from '../codec/value-format.js';
import { AfterglowError, type EngineWarning } from '../support/errors.js';
import { AssignsOutside } from './describe-function.js';
import { checkChanges, checkSingleCopies } from './detours/check-changes.js';
import { Detours } from './detours/detours.js';
import { checkNoSpies } from './detours/spies.js';
import { problemOf } from './error-context.js';
import type { InspectedFunction } from './inspected-function.js';
import type { Parcel } from './parcel.js';
import { type BuildOptions, type CaptureSession, ParcelBuilder } from './parcel-builder.js';
import { parcelsIn } from './parcel-paths.js';
import { explainRefusal } from './refusal.js';
import { MAKE_IT } from './remedies.js';
import { packageOfClass } from './storable-class.js';

export interface Captured {
  parcel: Parcel;
  /** The broadcasts, accumulators and per-executor values that it uses. */
  handles: Set<object>;
  /** The functions and classes that each task gets a copy of. */
  copied: Map<object, InspectedFunction>;
  /** Of constants that executors make again, and that may then lack a change. */
  warnings: EngineWarning[];
}

export interface CaptureOptions {
  /** Tasks may change the data in the value itself even if it is frozen, as a fold does to its zero. */
  isRootWritable?: boolean;
  /** One of `MAKE_IT`, for an error to advise. */
  remedy?: string;
  /** Whether executors import a test runner's modules, even if those could be copied. */
  importsModules?: boolean;
}

/** Copies `value` as it is now, with the functions in it and all that they use. `role` names it in an error. */
export function capture(value: unknown, role: string, options: CaptureOptions = {}): Captured {
  const { isRootWritable = false, remedy = MAKE_IT.inTask, importsModules } = options;
  const detours = new Detours(importsModules);
  try {
    return build(value, { isRootWritable }, detours);
  } catch (error) {
    if (error instanceof AssignsOutside) throw error.advising(remedy);
    if (!(error instanceof Unencodable)) throw error;
    const message = `Cannot send ${role} to the executors: ${explainRefusal(error, value, detours, remedy)}`;
    throw new AfterglowError('NOT_TRANSFERABLE', message);
  }
}

/** Throws `Unencodable`. */
export function captureClass(type: Class): Parcel {
  try {
    return build(type, { rootClass: type }, new Detours()).parcel;
  } catch (error) {
    if (!(error instanceof Unencodable) || packageOfClass(type) || error.remedy) throw error;
    throw new Unencodable(
      `an instance of ${type.name}, and that class is ${problemOf(error)}`,
      'Move that value into a constant outside the class, or declare the class in a module that the script imports.',
    );
  }
}

function build(value: unknown, options: BuildOptions, detours: Detours): Captured {
  const { builder, session, parcel } = detours.retry(() => {
    const classes = new Map(options.rootClass && [[options.rootClass, undefined]]);
    const session: CaptureSession = {
      handles: new Set(),
      classes,
      detours,
      makers: new Map(),
      travelling: [],
      copies: [],
    };
    const builder = new ParcelBuilder(session, options);
    return { builder, session, parcel: builder.build(value) };
  });
  const modules = [...parcelsIn(parcel)].flatMap(({ nodes }) =>
    nodes.flatMap((node) => (node.kind === 'import' && node.modules) || []),
  );
  // A task must not get one module twice, as a copy and as it runs there.
  if (modules.length > 0 && !detours.importsModules) {
    detours.importsModules = true;
    return build(value, options, detours);
  }
  checkNoSpies(modules, session.travelling);
  const warnings = [...checkChanges(session.makers.keys(), session.travelling), ...checkSingleCopies(session.copies)];
  return { parcel, handles: session.handles, copied: builder.copied, warnings };
}
