import type { BlockStore, StoreBackend } from '@afterglow/core';

export type Blocks = Map<string, Buffer>;
export type Flaw = (sound: BlockStore, blocks: Blocks) => Partial<BlockStore>;

/**
 * A store in a Map, with some methods replaced, and a way to take it out of service. It is sound on one thread, but its
 * claims to be shared and durable are false.
 */
export function mapBackend(flaw: Flaw = () => ({})) {
  const blocks: Blocks = new Map();
  const times = new Map<string, number>();
  let isDown = false;
  function open(): BlockStore {
    let isClosed = false;
    function reach(): Blocks {
      if (isDown || isClosed) throw new Error('no connection');
      return blocks;
    }
    const sound: BlockStore = {
      async put(key, chunks, options) {
        const parts = [];
        for await (const chunk of chunks) parts.push(chunk);
        options?.signal?.throwIfAborted();
        reach().set(key, Buffer.concat(parts));
        times.set(key, Date.now());
      },
      async get(key) {
        const bytes = reach().get(key);
        return bytes && pieces(bytes, reach);
      },
      delete: async (key) => void reach().delete(key),
      async *list(prefix) {
        for (const [key, { length }] of reach())
          if (key.startsWith(prefix)) yield { key, size: length, modifiedMs: times.get(key) ?? 0 };
      },
      async close() {
        isClosed = true;
      },
    };
    return { ...sound, ...flaw(sound, blocks) };
  }
  async function outage() {
    isDown = true;
    return () => {
      isDown = false;
    };
  }
  const backend: StoreBackend = { name: 'map', shared: true, durable: true, open };
  return { backend, blocks, outage };
}

export async function* pieces(bytes: Buffer, beforeEach?: () => unknown): AsyncGenerator<Uint8Array> {
  for (let start = 0; start < bytes.length; start += 1 << 20) {
    beforeEach?.();
    yield bytes.subarray(start, start + (1 << 20));
  }
}

export async function* swallowing<T>(items: AsyncIterable<T>): AsyncGenerator<T> {
  try {
    yield* items;
  } catch {}
}
