import { isTypedArray } from 'node:util/types';
import { BATCH_SIZE, type Batch } from '../codec/block-codec.js';
import { isObject } from '../codec/objects.js';
import { joinStructs } from '../codec/shapes.js';
import type { ColumnBatch } from '../contracts/file-format.js';
import { ignore, isAnyIterable } from '../support/async.js';
import { show } from '../support/check.js';
import { AfterglowError } from '../support/errors.js';

/** What the `read` of the format of this name has returned, if that can be looped over. */
export function checkReadResult(returned: unknown, format: string): Iterable<unknown> | AsyncIterable<unknown> {
  if (isAnyIterable(returned)) return returned;
  if (returned instanceof Promise) returned.catch(ignore);
  const message = `The read() of the format "${format}" returned ${show(returned)}. Make it a generator, as in async *read(file), that yields arrays of records.`;
  throw new AfterglowError('INVALID_RECORD', message);
}

/** Batches that the engine may keep, from one thing that it has yielded. Of its columns, only `fields` are needed. */
export function batchesFrom(yielded: unknown, format: string, fields?: readonly string[]): Iterable<Batch> {
  if (Array.isArray(yielded) && yielded[0] instanceof Promise) {
    void Promise.allSettled(yielded);
    const message = `The format "${format}" yielded promises in place of records. Yield await Promise.all(batch).`;
    throw new AfterglowError('ASYNC_RESULT', message);
  }
  // A copy, since the format may fill the same array again while a cache holds it.
  if (Array.isArray(yielded)) return [yielded.slice()];
  if (isColumnBatch(yielded)) return recordsOf(yielded, format, fields);
  throw new AfterglowError(
    'INVALID_RECORD',
    `The format "${format}" must yield arrays of records, or { length, columns }, but it yielded ${show(yielded)}. For one record, yield [record].`,
  );
}

function isColumnBatch(value: unknown): value is ColumnBatch {
  return isObject(value) && isObject(value.columns) && Number.isInteger(value.length);
}

function* recordsOf({ length, columns }: ColumnBatch, format: string, fields?: readonly string[]): Generator<Batch> {
  const names = Object.keys(columns).filter((name) => fields?.includes(name) ?? true);
  const uneven = Object.keys(columns).find((name) => columns[name]?.length !== length);
  if (uneven !== undefined) {
    const message = `The format "${format}" yielded ${length} records, but its column "${uneven}" is ${show(columns[uneven])}. Give each column one value for each record.`;
    throw new AfterglowError('INVALID_RECORD', message);
  }
  for (let from = 0; from < length; from += BATCH_SIZE) {
    const count = Math.min(BATCH_SIZE, length - from);
    const rests = names.map((name) => startingAt(columns[name], from, count));
    yield joinStructs(rests, count, names);
  }
}

/** At least `count` values. It avoids copies, since making an array of a typed array is slower than making the records. */
function startingAt(column: ArrayLike<unknown>, from: number, count: number): ArrayLike<unknown> {
  if (from === 0) return column;
  return isTypedArray(column) ? column.subarray(from) : Array.prototype.slice.call(column, from, from + count);
}
