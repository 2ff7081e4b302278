import type { ErrorCode } from '#afterglow';

/** Afterglow takes any error with this name and a code for its own, so no import is needed. */
export function storeError(code: ErrorCode, message: string, cause?: unknown): Error {
  return Object.assign(new Error(message, { cause }), { name: 'AfterglowError', code });
}
