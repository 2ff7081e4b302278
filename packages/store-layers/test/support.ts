import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { diskStore } from '@afterglow/store-disk';
import { onTestFinished } from 'vitest';
import { collect } from '../../../test/support/chunks.mjs';
import { newFolder } from '../../../test/support/files.mjs';

export const KEY = createHash('sha256').update('key').digest();
export const OTHER_KEY = createHash('sha256').update('other key').digest();

/** The same bytes in every run, and they do not compress. */
export const noise = (length) => createHash('shake256', { outputLength: length }).digest();

export const bytesOf = async (chunks) => Buffer.concat(await collect(chunks));

export async function open(backend) {
  const store = await backend.open({ appId: 'test', executorId: 'driver' });
  onTestFinished(() => store.close());
  return store;
}

/** A durable store, and the files in which its blocks lie. */
export function newDisk() {
  const dir = newFolder();
  return {
    dir,
    disk: diskStore({ dir, durable: true }),
    readFile: (key) => readFileSync(join(dir, key)),
    writeFile: (key, bytes) => writeFileSync(join(dir, key), bytes),
  };
}

/** A store whose one block is `bytes`, under any key. `state` counts what was fetched, and the reads still open. */
export function holding(bytes, chunkBytes = 10_000) {
  const state = { bytes, fetched: 0, reading: 0 };
  async function getRange(_, start, end) {
    let rest = state.bytes.subarray(start, end);
    let isOpen = true;
    const close = async () => {
      if (isOpen) state.reading--;
      isOpen = false;
      return { done: true };
    };
    const next = async () => {
      const value = rest.subarray(0, chunkBytes);
      rest = rest.subarray(chunkBytes);
      state.fetched += value.length;
      return value.length > 0 ? { value } : close();
    };
    state.reading++;
    return { [Symbol.asyncIterator]: () => ({ next, return: close }) };
  }
  const store = {
    getRange,
    get: (key) => getRange(key, 0, undefined),
    async put(_, chunks) {
      state.bytes = await bytesOf(chunks);
    },
    async close() {},
  };
  return { state, backend: { name: 'one block', shared: true, durable: true, open: () => store } };
}

/** The code that reading the block fails with, or `'read'`. */
export function outcomeOf(reading) {
  return reading.then(bytesOf).then(
    () => 'read',
    (error) => error.code,
  );
}
