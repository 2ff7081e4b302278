import { BATCH_SIZE, type BlockCodec } from '../codec/block-codec.js';
import { type Entry, entryBytes, entryOf, joinEntries } from '../codec/segments.js';
import { PairSizeSampler } from '../memory/pair-size-sampler.js';
import type { MapOutput, ShuffleSink } from '../protocol/sinks.js';
import { digestOf } from '../support/digest.js';
import { Arena } from './arena.js';
import { BucketColumn } from './bucket-column.js';
import type { PageStore } from './page-store.js';

// None of these depends on the memory budget, so the same records always give the same bytes.
const MAX_UNENCODED_BYTES = 8 * 1024 * 1024;
const MAX_ENCODED_BYTES = 32 * 1024 * 1024;
const MAX_SEGMENT_BYTES = 2 * 1024 * 1024;
/** Small segments share a page, so that many reducers do not mean many tiny blocks. */
const PAGE_BYTES = 128 * 1024;

class Bucket {
  readonly keys: BucketColumn;
  readonly values: BucketColumn;
  entries: Entry[] = [];
  /** The classes that its entries define, by key. */
  defined: string[] = [];
  encodedBytes = 0;

  constructor(reducers: number) {
    this.keys = new BucketColumn(reducers);
    this.values = new BucketColumn(reducers);
  }
}

/** Sorts one map task's pairs into a bucket for each reducer, and stores the buckets as pages. */
export class MapOutputWriter {
  bytesWritten = 0;
  readonly #shuffleId: number;
  readonly #keepsPairs: boolean;
  readonly #codec: BlockCodec;
  readonly #pages: PageStore;
  readonly #place: { holder: string | undefined; prefix: string };
  readonly #buckets: (Bucket | undefined)[];
  readonly #checksums: Uint32Array;
  readonly #arena = new Arena();
  readonly #sampler = new PairSizeSampler();
  readonly #index: [reducer: number, page: number, offset: number, length: number][] = [];
  #pageCount = 0;
  #encodedBytes = 0;
  #hasFullSegment = false;

  constructor({ shuffleId, partitions: reducers, keepsPairs }: ShuffleSink, codec: BlockCodec, pages: PageStore) {
    this.#keepsPairs = keepsPairs;
    this.#shuffleId = shuffleId;
    this.#codec = codec;
    this.#pages = pages;
    this.#place = pages.newOutput(shuffleId);
    this.#buckets = new Array(reducers).fill(undefined);
    this.#checksums = new Uint32Array(reducers);
  }

  add(reducer: number, key: unknown, value: unknown): void {
    this.#buckets[reducer] ??= new Bucket(this.#buckets.length);
    const bucket = this.#buckets[reducer];
    bucket.keys.push(key);
    bucket.values.push(value);
    if (bucket.keys.length === BATCH_SIZE) this.#encode(reducer);
    if (this.#sampler.add(key, value) && this.#sampler.bytes > MAX_UNENCODED_BYTES) this.#encodeAll();
  }

  /** Whether `store` has work to do. */
  get isFull(): boolean {
    return this.#hasFullSegment || this.#encodedBytes > MAX_ENCODED_BYTES;
  }

  /** Stores the buckets that are large enough, or all if together they are too large. */
  store(): Promise<void> {
    return this.#storeBuckets(this.#encodedBytes > MAX_ENCODED_BYTES ? 1 : MAX_SEGMENT_BYTES);
  }

  async finish(): Promise<MapOutput> {
    this.#encodeAll();
    await this.#storeBuckets(1);
    this.#arena.release();
    const index = new Uint32Array(4 * this.#index.length);
    for (const [at, segment] of this.#index.sort((a, b) => a[0] - b[0]).entries()) index.set(segment, 4 * at);
    return { ...this.#place, pages: this.#pageCount, index, digest: digestOf(new Uint8Array(this.#checksums.buffer)) };
  }

  discard(): Promise<void> {
    return this.#pages.dropOutput(this.#place.prefix);
  }

  #encodeAll(): void {
    this.#sampler.bytes = 0;
    for (let reducer = 0; reducer < this.#buckets.length; reducer++) this.#encode(reducer);
  }

  #encode(reducer: number): void {
    const bucket = this.#buckets[reducer];
    if (!bucket || bucket.keys.length === 0) return;
    const table = this.#codec.encodePairs([bucket.keys.take(), bucket.values.take()], this.#keepsPairs, (bytes) =>
      this.#arena.copy(bytes),
    );
    for (const [key, payload] of table.definitions) {
      if (bucket.defined.includes(key)) continue;
      bucket.defined.push(key);
      this.#append(bucket, entryOf({ count: 0, payload }, 0));
    }
    const entry = entryOf(table, this.#checksums[reducer]);
    this.#checksums[reducer] = entry.checksum;
    this.#append(bucket, entry);
  }

  #append(bucket: Bucket, entry: Entry): void {
    bucket.entries.push(entry);
    bucket.encodedBytes += entryBytes(entry);
    this.#encodedBytes += entryBytes(entry);
    this.#hasFullSegment ||= bucket.encodedBytes >= MAX_SEGMENT_BYTES;
  }

  async #storeBuckets(leastBytes: number): Promise<void> {
    this.#hasFullSegment = false;
    const page: Entry[] = [];
    let pageBytes = 0;
    const storePage = async (): Promise<void> => {
      const key = `${this.#place.prefix}${this.#pageCount++}`;
      await this.#pages.put(this.#shuffleId, key, joinEntries(page.splice(0), pageBytes));
      this.bytesWritten += pageBytes;
      pageBytes = 0;
    };
    for (let reducer = 0; reducer < this.#buckets.length; reducer++) {
      const bucket = this.#buckets[reducer];
      if (!bucket || bucket.encodedBytes < leastBytes) continue;
      const length = bucket.encodedBytes;
      if (pageBytes > 0 && pageBytes + length > PAGE_BYTES) await storePage();
      this.#index.push([reducer, this.#pageCount, pageBytes, length]);
      for (const entry of bucket.entries) page.push(entry);
      pageBytes += length;
      this.#encodedBytes -= length;
      bucket.entries = [];
      bucket.defined = [];
      bucket.encodedBytes = 0;
    }
    if (pageBytes > 0) await storePage();
  }
}
