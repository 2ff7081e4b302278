// Reads a file in memory the way the engine does.
import assert from 'node:assert/strict';
import type { ByteRange, FileFormat, InputFile, ReadContext } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';
import { batchesFrom, checkReadResult, openInputFile } from '@afterglow/core/internal';
import { chunksOf } from '../bytes.js';

/** A format's two copies. What `carry` gives has been sent from one to the other. */
export interface Sides {
  driver: FileFormat;
  executor: FileFormat;
  carry<T>(value: T): Promise<T>;
}

export function fileOf(bytes: Uint8Array, path: string, chunkSize?: number): InputFile {
  const read = (_: unknown, start: number, end: number) => chunksOf(bytes.subarray(start, end), chunkSize);
  return openInputFile({ path, size: bytes.length, version: path }, { read }).file;
}

export function readContext(fields?: string[]): ReadContext {
  return {
    fields,
    warn() {},
    async reportBadRecords([first]) {
      if (first) throw new AfterglowError('BAD_RECORD', `It reported record ${first.line} as bad: ${first.message}`);
    },
  };
}

/** The splits that `read` is given if the engine suggests `ranges`. */
export async function splitsOf(
  { driver, executor, carry }: Sides,
  file: InputFile,
  ranges: ByteRange[],
): Promise<ByteRange[]> {
  const splits = driver.split ? await carry(await driver.split(file, ranges)) : [{ start: 0, end: file.size }];
  assert.ok(Array.isArray(splits), 'split must return an array.');
  for (const { start, end } of splits) {
    const isInside = Number.isInteger(start) && Number.isInteger(end) && start >= 0 && start <= end && end <= file.size;
    assert.ok(isInside, `split gave the range from ${start} up to ${end}, in a file of ${file.size} bytes.`);
  }
  if (!driver.scan) return splits;
  const completed = splits.slice(0, 1);
  for (const [index, split] of splits.slice(1).entries()) {
    // All summaries are made at once, so each is of a split that is not complete yet.
    const summary = await carry(await executor.scan?.summarize(file, splits[index], readContext()));
    completed.push(await carry(driver.scan.next(completed[index], summary, split)));
  }
  return completed;
}

/** The last split is read first, since none may count on another having been read. */
export async function recordsOf(
  format: FileFormat,
  file: InputFile,
  splits: ByteRange[],
  fields?: string[],
): Promise<unknown[]> {
  const batches: unknown[][] = [];
  for (const split of splits.toReversed()) {
    const ofSplit: unknown[][] = [];
    for await (const yielded of checkReadResult(format.read?.(file, split, readContext(fields)), format.name))
      ofSplit.push(...batchesFrom(yielded, format.name));
    batches.unshift(...ofSplit);
  }
  return batches.flat();
}
