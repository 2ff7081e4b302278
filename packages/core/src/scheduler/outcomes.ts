// How the end of a stage or a job is put to the monitor and to the user.
import { mapStack } from '../closures/source-maps.js';
import { siteIn, userStack } from '../closures/user-stack.js';
import type { Failure } from '../monitor/types.js';
import { AfterglowError, type ErrorCode, hasCode, messageOf } from '../support/errors.js';
import { cutBetweenWords } from '../support/secrets.js';

const MAX_TEXT_LENGTH = 4000;

export function endingOf(error: unknown): Failure & { status: 'cancelled' | 'failed' } {
  if (hasCode(error, 'CANCELLED', 'CONTEXT_STOPPED')) return { status: 'cancelled', ...failureOf(error) };
  const known = error instanceof AfterglowError ? error : { message: messageOf(error) };
  return { status: 'failed', ...failureOf(known, userStack(Object(error).cause)) };
}

/** `site` stands in if the stack has no frame of the user's own. */
export function failureOf(
  { message, code }: { message: string; code?: ErrorCode },
  stack?: string,
  site?: string,
): Failure {
  const mapped = stack && mapStack(stack);
  return {
    error: shortened(message),
    errorCode: code,
    errorSite: siteIn(mapped) ?? site,
    stack: mapped && shortened(mapped),
  };
}

/** For a history, which holds many. */
export function shortened(text: string): string {
  return cutBetweenWords(text, MAX_TEXT_LENGTH);
}

export function withMappedStack(error: AfterglowError): AfterglowError {
  const seen = new Set<unknown>();
  for (let cause = error.cause; cause instanceof Error && !seen.has(cause); cause = cause.cause) {
    seen.add(cause);
    if (typeof cause.stack === 'string') cause.stack = mapStack(cause.stack);
  }
  return error;
}
