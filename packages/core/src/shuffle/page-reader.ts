import { asBuffer, joinChunks } from '../codec/bytes.js';
import { looksLikeEntries } from '../codec/segments.js';
import type { GuardedStore } from '../storage/circuit-breaker.js';

/**
 * Reads one segment of a stored page, and leaves the rest of the page in its store.
 * A user's wrapper may decrypt in `get` and pass `getRange` through. Then it is read through `get` alone.
 */
export class PageReader {
  readonly #store: GuardedStore;
  #usesRanges = true;

  constructor(store: GuardedStore) {
    this.#store = store;
  }

  /** `undefined` if it is lost. */
  async read(key: string, offset: number, length: number): Promise<Buffer | undefined> {
    const isSegment = (bytes: Buffer | undefined): boolean => bytes?.length === length && looksLikeEntries(bytes);
    const range = this.#usesRanges ? await joined(this.#store.getRange(key, offset, offset + length)) : undefined;
    if (isSegment(range)) return range;
    const part = (await joined(this.#store.get(key)))?.subarray(offset, offset + length);
    if (!isSegment(part)) return undefined;
    this.#usesRanges = false;
    return part;
  }
}

async function joined(reading: ReturnType<GuardedStore['get']>): Promise<Buffer | undefined> {
  const chunks = await reading;
  return chunks && asBuffer(await joinChunks(chunks));
}
