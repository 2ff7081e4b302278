import type { BlockStore } from '@afterglow/core';
import { transformed } from '../transform.js';
import { decryptBlock, encryptBlock } from './frames.js';
import { type KeySource, loadKey } from './keys.js';
import { decryptingRanges } from './ranges.js';

/** The first of `sources` is the key to write with. */
export async function encrypting(store: BlockStore, sources: KeySource[]): Promise<Partial<BlockStore>> {
  const keys = await Promise.all(sources.map(loadKey));
  return {
    async put(key, chunks, options) {
      const stored = transformed(chunks, (input) => encryptBlock(input, key, keys[0]));
      await store.put(key, stored, options);
    },
    async get(key, options) {
      const stored = await store.get(key, options);
      return stored && transformed(stored, (input) => decryptBlock(input, key, keys), options?.signal);
    },
    getRange: store.getRange && decryptingRanges(store.getRange.bind(store), keys),
  };
}
