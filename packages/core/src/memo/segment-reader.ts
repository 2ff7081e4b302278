import { joinChunks } from '../codec/bytes.js';
import type { BlockListing, BlockStore } from '../contracts/block-store.js';
import { hasCode } from '../support/errors.js';
import { endOfHead, readFile } from './file.js';
import { type Place, type Segment, sizeOf } from './result-index.js';
import { parseSegmentHead, resultIn, type SegmentHead } from './segment.js';

const MAX_CACHED_BYTES = 32 * 1024 * 1024;
/** Reading this much takes hardly longer than asking for it. */
const SMALL_BYTES = 64 * 1024;

/** A result's bytes for each place that was asked for, or `undefined` where they are damaged. */
type Results = (Uint8Array | undefined)[];

/**
 * Reads the heads and the results of segments. A rerun asks in nearly the order of writing, so a few whole segments
 * serve most of it. Once the cache is full, it reads only the bytes that are asked for, if the store can.
 * Each method resolves to `undefined` if the file is gone.
 */
export class SegmentReader {
  readonly #store: BlockStore;
  /** Least recently used first. */
  readonly #cache = new Map<Segment, Promise<Uint8Array | undefined>>();
  #cachedBytes = 0;
  #usesRanges: boolean;

  constructor(store: BlockStore) {
    this.#store = store;
    this.#usesRanges = store.getRange !== undefined;
  }

  async head({ key, size }: BlockListing, functionId: string): Promise<SegmentHead | undefined> {
    const read = async (byRange: boolean): Promise<SegmentHead | undefined> => {
      const upTo = (end: number): Promise<Uint8Array | undefined> =>
        byRange ? this.#range(key, 0, end) : readFile(this.#store, key, end);
      // One byte more, so that a small file is read to its end and its connection can be used again.
      let start = await upTo(SMALL_BYTES + 1);
      if (start && start.length < endOfHead(start, key)) start = await upTo(endOfHead(start, key));
      return start && parseSegmentHead(start, key, functionId);
    };
    return this.#readWithCare(this.#usesRanges && size > SMALL_BYTES, read, (head) => head !== undefined);
  }

  /** All the places are in `segment`. */
  async results(segment: Segment, places: Place[]): Promise<Results | undefined> {
    const { unsaved, resultBytes } = segment;
    if (unsaved) return places.map(({ offset }) => unsaved.resultAt(offset));
    const isWorthCaching =
      this.#cache.has(segment) || resultBytes <= SMALL_BYTES || this.#cachedBytes + resultBytes <= MAX_CACHED_BYTES;
    return this.#readWithCare(
      this.#usesRanges && !isWorthCaching,
      (byRange) => (byRange ? this.#fromRanges(segment, places) : this.#fromWhole(segment, places)),
      (results) => results?.includes(undefined) === false,
    );
  }

  /** Gives the memory back. */
  clear(): void {
    for (const segment of this.#cache.keys()) this.#forget(segment);
  }

  /**
   * Only a second read, through `get`, proves damage. A file that is deleted while it is being read looks damaged too,
   * as does each range from a user's wrapper that decrypts in `get` and passes `getRange` through.
   */
  async #readWithCare<T>(
    byRange: boolean,
    read: (byRange: boolean) => Promise<T>,
    isWhole: (found: T) => boolean,
  ): Promise<T> {
    try {
      const found = await read(byRange);
      if (!byRange || isWhole(found)) return found;
    } catch (error) {
      if (!hasCode(error, 'BLOCK_DAMAGED')) throw error;
    }
    const found = await read(false);
    if (byRange && isWhole(found)) this.#usesRanges = false;
    return found;
  }

  async #range(key: string, start: number, end: number): Promise<Uint8Array | undefined> {
    const chunks = await this.#store.getRange?.(key, start, end);
    return chunks && joinChunks(chunks);
  }

  async #fromRanges({ key, resultsAt }: Segment, places: Place[]): Promise<Results | undefined> {
    const found = new Map<Place, Uint8Array | undefined>();
    for (const run of runsOf(places)) {
      const [first, last] = [run[0], run[run.length - 1]];
      const bytes = await this.#range(key, resultsAt + first.offset, resultsAt + last.offset + last.length);
      if (!bytes) return undefined;
      for (const place of run) found.set(place, resultIn(bytes, place.offset - first.offset, place));
    }
    return places.map((place) => found.get(place));
  }

  async #fromWhole(segment: Segment, places: Place[]): Promise<Results | undefined> {
    const reading = this.#cache.get(segment) ?? readFile(this.#store, segment.key);
    this.#forget(segment);
    this.#cachedBytes += sizeOf(segment);
    for (const oldest of this.#cache.keys()) {
      if (this.#cachedBytes <= MAX_CACHED_BYTES) break;
      this.#forget(oldest);
    }
    this.#cache.set(segment, reading);
    const bytes = await reading.catch((error) => {
      this.#forget(segment);
      throw error;
    });
    return bytes && places.map((place) => resultIn(bytes, segment.resultsAt + place.offset, place));
  }

  #forget(segment: Segment): void {
    if (this.#cache.delete(segment)) this.#cachedBytes -= sizeOf(segment);
  }
}

/** The places in order, in groups that lie close enough for one read. */
function runsOf(places: Place[]): Place[][] {
  const runs: Place[][] = [];
  let end = Number.NEGATIVE_INFINITY;
  for (const place of places.toSorted((a, b) => a.offset - b.offset)) {
    if (place.offset - end > SMALL_BYTES) runs.push([]);
    runs[runs.length - 1].push(place);
    end = place.offset + place.length;
  }
  return runs;
}
