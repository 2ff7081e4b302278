// How the end of a stage or a job is put to the monitor and to the user.
import { mapStack } from '../closures/source-maps.js';
import { type AfterglowError, hasCode } from '../support/errors.js';

export function statusOf(error: unknown): 'cancelled' | 'failed' {
  return hasCode(error, 'CANCELLED', 'CONTEXT_STOPPED') ? 'cancelled' : 'failed';
}

export function withMappedStack(error: AfterglowError): AfterglowError {
  const seen = new Set<unknown>();
  for (let cause = error.cause; cause instanceof Error && !seen.has(cause); cause = cause.cause) {
    seen.add(cause);
    if (typeof cause.stack === 'string') cause.stack = mapStack(cause.stack);
  }
  return error;
}
