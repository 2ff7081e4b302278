import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';

export const MiB = 1 << 20;
/** Past the sizes at which stores tend to start a second part, chunk or write. */
export const LARGE = 9 * MiB + 13;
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

/** Unlike `deepEqual`, this does not print megabytes. */
export function assertBytes(actual: Uint8Array | undefined, content: Uint8Array | string, what: string): void {
  const expected = Buffer.from(content);
  assert.ok(actual, `${what} is missing.`);
  assert.ok(actual.length === expected.length, `${what} has ${actual.length} bytes, not ${expected.length}.`);
  assert.ok(expected.equals(actual), `${what} has the right length but other bytes.`);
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

/** What `work` resolves to, or `'rejected'`, for calls that are allowed to do either. */
export async function outcomeOf<T>(work: () => Promise<T>): Promise<T | 'rejected'> {
  try {
    return await work();
  } catch {
    return 'rejected';
  }
}
