import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { BlockStore } from '@afterglow/core';

export const MiB = 1 << 20;
/** Past the sizes at which stores tend to start a second part, chunk or write. */
export const LARGE = 9 * MiB + 13;
/** The coarsest clock that a store may have ticks every two seconds. */
export const CLOCK_TICK_MS = 2100;
/** How many calls a check makes at once when it has many blocks to put or delete. */
export const CALLS_IN_FLIGHT = 16;

export function uniqueId(): string {
  return `testkit-${randomBytes(8).toString('hex')}`;
}

export async function* chunksOf(content: Uint8Array | string, chunkSize = MiB): AsyncGenerator<Uint8Array> {
  const bytes = Buffer.from(content);
  for (let start = 0; start < bytes.length; start += chunkSize) yield bytes.subarray(start, start + chunkSize);
}

/** Yields the first two thirds of `bytes`, waits for `midway`, and yields the rest. */
export async function* pausing(bytes: Uint8Array, midway: () => unknown): AsyncGenerator<Uint8Array> {
  const cut = Math.ceil((bytes.length * 2) / 3);
  yield* chunksOf(bytes.subarray(0, cut));
  await midway();
  yield* chunksOf(bytes.subarray(cut));
}

export function failing(bytes: Uint8Array, fault: Error): AsyncIterable<Uint8Array> {
  return pausing(bytes, () => Promise.reject(fault));
}

export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

export async function bytesOf(chunks: AsyncIterable<Uint8Array>): Promise<Buffer> {
  return Buffer.concat(await collect(chunks));
}

export async function readBlock(store: BlockStore, key: string): Promise<Buffer | undefined> {
  const chunks = await store.get(key);
  return chunks === undefined ? undefined : bytesOf(chunks);
}

/** Unlike `deepEqual`, this does not print megabytes. */
export function assertBytes(
  actual: Uint8Array | undefined,
  content: Uint8Array | string,
  what: string,
  remedy = '',
): void {
  const expected = Buffer.from(content);
  const fail = (problem: string) => assert.fail(`${what} ${problem}. ${remedy}`.trimEnd());
  if (!actual) fail('is missing');
  else if (actual.length !== expected.length) fail(`has ${actual.length} bytes, not ${expected.length}`);
  else if (!expected.equals(actual)) fail('has the right length but other bytes');
}

export async function assertRejectsWith(work: Promise<unknown>, expected: unknown, call: string): Promise<void> {
  await assert.rejects(
    work,
    (error) => {
      assert.ok(error === expected, `${call} rejected with "${error}", not with the very error that stopped it.`);
      return true;
    },
    `${call} resolved, though it was stopped midway.`,
  );
}

/** Whether `isDone` says yes within `limitMs`. Its last turn starts after that time, so a pause of the machine does no harm. */
export async function eventually(limitMs: number, isDone: () => Promise<boolean>): Promise<boolean> {
  const startMs = performance.now();
  for (let waitMs = 10; ; waitMs = Math.min(2 * waitMs, 100)) {
    const isLastTurn = performance.now() - startMs > limitMs;
    if (await isDone()) return true;
    if (isLastTurn) return false;
    await sleep(waitMs);
  }
}

/** What `work` resolves to, or `'rejected'`, for calls that are allowed to do either. */
export async function outcomeOf<T>(work: () => Promise<T>): Promise<T | 'rejected'> {
  try {
    return await work();
  } catch {
    return 'rejected';
  }
}
