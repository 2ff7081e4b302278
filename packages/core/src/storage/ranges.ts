import type { BlockStore } from '../contracts/block-store.js';

/** `getRange`, for any store. */
export async function readRange(
  store: BlockStore,
  key: string,
  start: number,
  end: number,
  options?: { signal?: AbortSignal },
): ReturnType<BlockStore['get']> {
  if (store.getRange) return store.getRange(key, start, end, options);
  const chunks = await store.get(key, options);
  return chunks && between(chunks, start, end);
}

/** It reads on to the end, since stopping early may cost a connection. */
async function* between(chunks: AsyncIterable<Uint8Array>, start: number, end: number): AsyncGenerator<Uint8Array> {
  let at = 0;
  for await (const chunk of chunks) {
    if (at < end && at + chunk.length > start) yield chunk.subarray(Math.max(0, start - at), end - at);
    at += chunk.length;
  }
}
