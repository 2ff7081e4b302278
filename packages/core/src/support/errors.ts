import { inspect, types } from 'node:util';
import { isError } from './realm.js';

/** Says what went wrong, in a form that programs can match on. `docs/errors.md` explains each code. */
export type ErrorCode =
  | 'INVALID_ARGUMENT'
  | 'CONTEXT_STOPPED'
  | 'CANCELLED'
  | 'NOT_TRANSFERABLE'
  | 'NOT_STORABLE'
  | 'IMPORT_FAILED'
  | 'BROADCAST_DESTROYED'
  | 'USER_CODE'
  | 'ASYNC_RESULT'
  | 'INVALID_RECORD'
  | 'INVALID_KEY'
  | 'EMPTY_RDD'
  | 'ZIP_MISMATCH'
  | 'LIMIT_EXCEEDED'
  | 'LEVEL_CONFLICT'
  | 'STORE_MISSING'
  | 'STORE_FULL'
  | 'STORE_UNAVAILABLE'
  | 'STORE_REFUSED'
  | 'STORE_FAILED'
  | 'BLOCK_DAMAGED'
  | 'WRONG_KEY'
  | 'LAYER_MISMATCH'
  | 'FORMAT_UNSUPPORTED'
  | 'EXECUTOR_LOST'
  | 'NO_EXECUTORS'
  | 'VERSION_MISMATCH'
  | 'NONDETERMINISTIC'
  | 'INPUT_NOT_FOUND'
  | 'INPUT_CHANGED'
  | 'INPUT_UNREADABLE'
  | 'INPUT_AMBIGUOUS'
  | 'BAD_RECORD'
  | 'OUTPUT_EXISTS'
  | 'OUTPUT_FAILED'
  | 'CHECKPOINT_NOT_FOUND'
  | 'CHECKPOINT_DAMAGED'
  | 'CHECKPOINT_LOST'
  | 'MEMO_OUTDATED'
  | 'CALL_LIMIT'
  | 'INTERNAL';

const BRAND = Symbol.for('afterglow.error');

/**
 * The class of every error that Afterglow raises. Its message names the cause and the remedy. In a program, check its
 * `code` and not its message.
 */
export class AfterglowError extends Error {
  /** The name of the error, which is always `'AfterglowError'`. */
  override readonly name = 'AfterglowError';
  /** Says what went wrong, in a form that programs can match on. */
  readonly code: ErrorCode;

  /** Makes an error, for example in a backend of your own. `cause` is the error that led to this one. */
  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
    Object.defineProperty(this, BRAND, { value: true });
  }

  /**
   * Makes `instanceof AfterglowError` true for any error that has this name and a code. That is needed because a
   * program may hold two copies of Afterglow, and a backend may import none. `instanceof` with a subclass works as
   * usual.
   */
  static override [Symbol.hasInstance](value: unknown): value is AfterglowError {
    if (typeof value !== 'object' || value === null) return false;
    // biome-ignore-start lint/complexity/noThisInStatic: it may be a subclass
    const isBase = Object.hasOwn(this, Symbol.hasInstance);
    return (
      (isBase && (BRAND in value || isNamedAsOurs(value))) || Object.prototype.isPrototypeOf.call(this.prototype, value)
    );
    // biome-ignore-end lint/complexity/noThisInStatic: as above
  }
}

function isNamedAsOurs(value: object): boolean {
  return types.isNativeError(value) && value.name === 'AfterglowError' && typeof Object(value).code === 'string';
}

/** The codes of the warnings that Afterglow raises. `docs/errors.md` explains each. A later version may add more. */
export type WarningCode =
  | 'REUSE'
  | 'BLOCK_NOT_STORED'
  | 'BLOCK_UNREADABLE'
  | 'SWEEP_FAILED'
  | 'EXECUTOR_LOST'
  | 'EXECUTOR_NOT_STARTED'
  | 'TOO_FEW_EXECUTORS'
  | 'NONDETERMINISTIC'
  | 'LARGE_CAPTURE'
  | 'REPEATED_WORK'
  | 'FAILURE_PENDING'
  | 'CALLS_HELD'
  | 'MEMO_UNSURE'
  | 'DISPOSE_FAILED'
  | 'LISTENER_FAILED'
  | 'EVENT_LOG_FAILED'
  | 'WORKER_REFUSED'
  | 'CLUSTER_REDIS_EVICTS'
  | 'CLUSTER_REDIS_FAILED'
  | 'MEMO_VERSION_IGNORED'
  | 'FORMULAS_ESCAPED'
  | 'COLUMNS_DIFFER'
  | 'RECORD_REUSED'
  | 'CHANGE_LOST'
  | 'EXTRA_PARAMETER'
  | 'IDENTITY_COMPARED'
  | 'STATE_DIFFERS'
  | 'CACHED_RECORDS_CHANGED'
  | 'ENCODING_GUESSED'
  | 'ENCODING_INVALID'
  | 'GZIP_DATA_IGNORED'
  | 'LINES_SKIPPED'
  | 'LAYOUT_UNSURE'
  | 'SHORT_ROWS'
  | 'REPEATED_HEADER'
  | 'TOTALS_ROW'
  | 'ROW_UNLIKE_DATA'
  | 'TIMES_ROUNDED'
  | 'NUMBERS_ROUNDED';

/** Describes a problem that did not stop the job, but that you may want to fix. */
export interface Warning {
  /**
   * The kind of warning. A file format of your own may use any string. (`string & {}` keeps editors suggesting the
   * known codes.)
   */
  code: WarningCode | (string & {});
  /** Says what happened, and what you can do about it. */
  message: string;
}

/** A warning as our own packages raise it, so that a mistyped code does not compile. */
export interface EngineWarning {
  code: WarningCode;
  message: string;
  /** Of the warnings with the same topic, only the first is shown. */
  topic?: string;
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is AfterglowError {
  return error instanceof AfterglowError && codes.includes(error.code);
}

/** The block is whole, but the store is not wired as it was for the writer. Recomputing it would only hide that. */
export function isMiswired(error: unknown): error is AfterglowError {
  return hasCode(error, 'WRONG_KEY', 'LAYER_MISMATCH');
}

/** For a read that can be done without. */
export function rethrowIfMiswired(error: unknown): undefined {
  if (isMiswired(error)) throw error;
}

export function messageOf(error: unknown): string {
  if (isError(error)) return error.message;
  return typeof error === 'object' && error !== null ? inspect(error) : String(error);
}

/** Gives a code to an error from a backend that someone else wrote. */
export function asStoreError(cause: unknown): AfterglowError {
  if (cause instanceof AfterglowError) return cause;
  return new AfterglowError('STORE_FAILED', `A store failed: ${messageOf(cause)}. Try again once it works.`, { cause });
}

export function rethrowAsStoreError(cause: unknown): never {
  throw asStoreError(cause);
}

/** For a user's function that the driver calls. `what` names it in the error. */
export async function callUserCode<T>(what: string, call: () => T | PromiseLike<T>): Promise<T> {
  try {
    return await call();
  } catch (cause) {
    if (cause instanceof AfterglowError) throw cause;
    throw new AfterglowError('USER_CODE', `${what} failed: ${messageOf(cause)}`, { cause });
  }
}

/** For something that only a fault of ours can bring about. */
export function internalError(problem: string): AfterglowError {
  return new AfterglowError('INTERNAL', `Afterglow has a bug: ${problem}. Please report this.`);
}

/** For work that goes on although nobody wants it any more. */
export function taskEnded(): AfterglowError {
  return new AfterglowError('CANCELLED', 'The task has ended.');
}
