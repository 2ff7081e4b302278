import { ignore } from '../support/async.js';
import { show } from '../support/check.js';
import { AfterglowError, messageOf } from '../support/errors.js';

const MAX_RECORD_SHOWN = 160;

/** Gives a code to what a user's function threw. */
export function asUserError(cause: unknown): AfterglowError {
  if (cause instanceof AfterglowError) return cause;
  const name = cause instanceof Error ? `${cause.name === 'Error' ? cause.constructor.name : cause.name}: ` : '';
  return new AfterglowError('USER_CODE', `${name}${messageOf(cause)}`, { cause });
}

/** The same, and says briefly which record, or which batch of them, it was thrown for. */
export function namingRecords(thrown: unknown, records: unknown[]): AfterglowError {
  const error = asUserError(thrown);
  const whole = show(records[0]).replace(/\s*\n\s*/g, ' ');
  const first = whole.length > MAX_RECORD_SHOWN ? `${whole.slice(0, MAX_RECORD_SHOWN)}…` : whole;
  const which =
    records.length === 1 ? `The record was ${first}` : `The first of ${records.length} records was ${first}`;
  return new AfterglowError(error.code, `${error.message} (${which}.)`, 'cause' in error ? { cause: error.cause } : {});
}

export function refusePromise(promise: Promise<unknown>, operation: string): never {
  promise.catch(ignore);
  throw new AfterglowError(
    'ASYNC_RESULT',
    `The function given to ${operation}() returned a promise, which would not be waited for. Use mapAsync() for asynchronous work.`,
  );
}

export function refuseNonPair(record: unknown): never {
  throw new AfterglowError(
    'INVALID_RECORD',
    `Expected a [key, value] pair, but a record is ${show(record)}. Make pairs with map() or keyBy() first.`,
  );
}

export function refuseNonNumber(record: unknown): never {
  throw new AfterglowError(
    'INVALID_RECORD',
    `Expected a number, but a record is ${show(record)}. Convert the records with map() first.`,
  );
}

export function checkIterable(value: unknown, operation: string, source = 'function'): Iterable<unknown> {
  if (value instanceof Promise) refusePromise(value, operation);
  if (typeof Object(value)[Symbol.iterator] === 'function') return value as Iterable<unknown>;
  throw new AfterglowError(
    'INVALID_RECORD',
    `The ${source} given to ${operation}() must return an array or another iterable, but it returned ${show(value)}. Return [] for no records.`,
  );
}
