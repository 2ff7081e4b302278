import { inspect } from 'node:util';

/** What went wrong, for programs to match on. `docs/errors.md` explains each code. */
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
  | 'INTERNAL';

const BRAND = Symbol.for('afterglow.error');

/** Every error that Afterglow raises. Its message names the cause and the remedy. */
export class AfterglowError extends Error {
  override readonly name = 'AfterglowError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
    Object.defineProperty(this, BRAND, { value: true });
  }

  /** A program may hold two copies of core, so a brand counts too. It says nothing of a subclass. */
  static override [Symbol.hasInstance](value: unknown): value is AfterglowError {
    if (typeof value !== 'object' || value === null) return false;
    // biome-ignore-start lint/complexity/noThisInStatic: it may be a subclass
    const isBase = Object.hasOwn(this, Symbol.hasInstance);
    return (isBase && BRAND in value) || Object.prototype.isPrototypeOf.call(this.prototype, value);
    // biome-ignore-end lint/complexity/noThisInStatic: as above
  }
}

/** Something the job worked around, and that the user may want to fix. */
export interface Warning {
  code: string;
  message: string;
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is AfterglowError {
  return error instanceof AfterglowError && codes.includes(error.code);
}

export function messageOf(error: unknown): string {
  if (error instanceof Error) return error.message;
  return typeof error === 'object' && error !== null ? inspect(error) : String(error);
}

/** Gives a code to an error from a backend that someone else wrote. */
export function asStoreError(cause: unknown): AfterglowError {
  if (cause instanceof AfterglowError) return cause;
  return new AfterglowError('STORE_FAILED', `A store failed: ${messageOf(cause)}. Try again once it works.`, { cause });
}

/** For work that goes on although nobody wants it any more. */
export function taskEnded(): AfterglowError {
  return new AfterglowError('CANCELLED', 'The task has ended.');
}
