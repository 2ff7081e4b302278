import type { StoreBackend } from '#afterglow';
import { wrapStore } from './afterglow.js';
import { storeError } from './errors.js';

/** A layer that refuses any block of more than `maxBytes`. */
export function limited(backend: StoreBackend, maxBytes: number): StoreBackend {
  return wrapStore(backend, (store) => ({
    put: (key, chunks, options) => store.put(key, upTo(maxBytes, chunks), options),
  }));
}

async function* upTo(maxBytes: number, chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  let bytes = 0;
  for await (const chunk of chunks) {
    bytes += chunk.length;
    if (bytes > maxBytes) throw storeError('STORE_FULL', `A block is over ${maxBytes} bytes. Use more partitions.`);
    yield chunk;
  }
}
