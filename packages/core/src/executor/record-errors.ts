import { ignore } from '../support/async.js';
import { show } from '../support/check.js';
import { AfterglowError } from '../support/errors.js';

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

export function checkIterable(value: unknown, operation: string): Iterable<unknown> {
  if (value instanceof Promise) refusePromise(value, operation);
  if (typeof Object(value)[Symbol.iterator] === 'function') return value as Iterable<unknown>;
  throw new AfterglowError(
    'INVALID_RECORD',
    `The function given to ${operation}() must return an array or another iterable, but it returned ${show(value)}. Return [] for no records.`,
  );
}
