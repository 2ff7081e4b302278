import type { BlockStore } from '@afterglow/core';
import { AfterglowError, checkKey } from '@afterglow/core/backend';
import { blockKey } from './layout.js';
import { Link } from './link.js';
import { listBlocks } from './list.js';
import { readBlock } from './read.js';
import type { Settings } from './settings.js';
import { writeBlock } from './write.js';

const TOUCHES_IN_FLIGHT = 1000;

export async function openRedisStore(settings: Settings): Promise<BlockStore> {
  const link = new Link(settings);
  try {
    await link.run(async () => {});
  } catch (error) {
    link.close();
    throw error;
  }
  const locate = (key: string) => blockKey(settings.keyPrefix, checkKey(key));

  return {
    async put(key, chunks, { ttlMs, signal } = {}) {
      await writeBlock(link, checkKey(key), chunks, { ttlMs: ttlMs === undefined ? ttlMs : wholeMs(ttlMs), signal });
    },
    get: async (key, options) => readBlock(link, checkKey(key), undefined, options?.signal),
    getRange: async (key, start, end, options) => readBlock(link, checkKey(key), { start, end }, options?.signal),
    async delete(key) {
      const block = locate(key);
      await link.run((client) => client.unlink(block));
    },
    list: (prefix) => listBlocks(link, prefix),
    async touch(keys, ttlMs) {
      const ttl = wholeMs(ttlMs);
      for (let from = 0; from < keys.length; from += TOUCHES_IN_FLIGHT) {
        const blocks = keys.slice(from, from + TOUCHES_IN_FLIGHT).map(locate);
        await link.run((client) => Promise.all(blocks.map((block) => client.pexpire(block, ttl))));
      }
    },
    close: async () => link.close(),
  };
}

function wholeMs(ttlMs: number): number {
  if (typeof ttlMs === 'number' && ttlMs > 0) return Math.min(Math.ceil(ttlMs), Number.MAX_SAFE_INTEGER);
  throw new AfterglowError(
    'INVALID_ARGUMENT',
    `ttlMs must be a number of milliseconds above zero, but it is ${ttlMs}.`,
  );
}
