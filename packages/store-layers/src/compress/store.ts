import type { BlockStore } from '@afterglow/core';
import { transformed } from '../transform.js';
import { type CodecName, loadCodec } from './codecs.js';
import { compressBlock, expandBlock } from './frames.js';

export async function compressing(store: BlockStore, name: CodecName): Promise<Partial<BlockStore>> {
  // Now and not at the first put, since a cache that cannot be written costs only a warning.
  const codec = await loadCodec(name);
  return {
    async put(key, chunks, options) {
      const stored = transformed(chunks, (input) => compressBlock(input, codec));
      await store.put(key, stored, options);
    },
    async get(key, options) {
      const stored = await store.get(key, options);
      return stored && transformed(stored, (input) => expandBlock(input, key), options?.signal);
    },
  };
}
