import { asBuffer, concat } from '../codec/bytes.js';
import type { Segment } from '../protocol/segments.js';
import type { GuardedStore } from '../storage/circuit-breaker.js';
import { takeInMs } from '../storage/eviction.js';
import type { ExecutorStores } from '../storage/executor-stores.js';
import { SHARED_TTL_MS } from '../storage/keys.js';
import { throughOutages } from '../storage/outages.js';
import { type Scratch, type ScratchBlock, SHUFFLE_PATIENCE_MS } from '../storage/scratch.js';
import { forEachLimited, streamOf } from '../support/async.js';
import { rethrowIfMiswired } from '../support/errors.js';
import { remember } from '../support/remember.js';
import { PageReader } from './page-reader.js';

interface Page {
  shuffleId: number;
  bytes?: Buffer;
  onDisk?: ScratchBlock;
}

/** A segment begins at `start` in `bytes`. */
export interface FoundSegment {
  segment: Segment;
  bytes: Buffer;
  start: number;
}

/** Keeps the pages of shuffle output that this executor wrote: in memory while there is room, and then on disk. */
export class PageStore {
  readonly #stores: ExecutorStores;
  readonly #scratch: Scratch;
  readonly #pages = new Map<string, Page>();
  readonly #readers = new Map<GuardedStore, PageReader>();

  constructor(stores: ExecutorStores, scratch: Scratch) {
    this.#stores = stores;
    this.#scratch = scratch;
  }

  /** Where one map task's pages go. */
  newOutput(shuffleId: number): { holder: string | undefined; prefix: string } {
    const name = `shuffle-${shuffleId}/map`;
    if (this.#stores.exchange) return { holder: undefined, prefix: `${this.#stores.newSharedKey(name)}.` };
    return { holder: this.#stores.site.executorId, prefix: `${this.#stores.newKey(name)}.` };
  }

  put(shuffleId: number, key: string, bytes: Uint8Array): Promise<void> {
    const { exchange } = this.#stores;
    return throughOutages(SHUFFLE_PATIENCE_MS, () =>
      exchange ? exchange.put(key, streamOf([bytes]), { ttlMs: SHARED_TTL_MS }) : this.#keep(shuffleId, key, bytes),
    );
  }

  /** Each segment, or `undefined` for one that is lost. */
  async find(segments: Segment[]): Promise<(FoundSegment | undefined)[]> {
    const found = segments.map((segment): FoundSegment | undefined => {
      const bytes = this.#pages.get(segment.key)?.bytes;
      return bytes && { segment, bytes, start: segment.offset };
    });
    const loads: Promise<unknown>[] = [];
    for (const [index, segment] of segments.entries()) {
      if (found[index]) continue;
      const keep = (bytes: Buffer | undefined): void => {
        found[index] = bytes && { segment, bytes, start: 0 };
      };
      loads.push(this.#load(segment).then(keep, rethrowIfMiswired));
    }
    await Promise.all(loads);
    return found;
  }

  /** The segments one after another, or `undefined` if one of them is lost. */
  async join(segments: Segment[]): Promise<Uint8Array | undefined> {
    const found = await this.find(segments);
    if (!found.every((each) => each !== undefined)) return undefined;
    return concat(
      found.map(({ segment, bytes, start }) => new Uint8Array(bytes.buffer, bytes.byteOffset + start, segment.length)),
    );
  }

  dropShuffle(shuffleId: number): Promise<void> {
    return this.#drop([...this.#pages].filter(([, page]) => page.shuffleId === shuffleId));
  }

  /** Removes what a task wrote before it failed. */
  dropOutput(prefix: string): Promise<void> {
    return this.#drop([...this.#pages].filter(([key]) => key.startsWith(prefix)));
  }

  async #load({ holder, key, offset, length }: Segment): Promise<Buffer | undefined> {
    const { exchange } = this.#stores;
    if (holder === undefined && exchange)
      return throughOutages(SHUFFLE_PATIENCE_MS, () => this.#readerOf(exchange).read(key, offset, length));
    const onDisk = this.#pages.get(key)?.onDisk;
    return onDisk && this.#readerOf(this.#stores.at('disk')).read(onDisk.key, offset, length);
  }

  #readerOf(store: GuardedStore): PageReader {
    return remember(this.#readers, store, () => new PageReader(store));
  }

  async #keep(shuffleId: number, key: string, bytes: Uint8Array): Promise<void> {
    const { budget } = this.#stores;
    this.#scratch.checkHasStore();
    const size = bytes.length;
    const owner = `shuffle-${shuffleId}`;
    // While the disk takes pages, they displace no cached block, and leave the reducers half of the budget to work in.
    const hasRoom = budget.canHold && budget.freeBytes - size > budget.maxBytes / 2 && budget.tryReserve(size);
    if (!hasRoom) {
      try {
        this.#pages.set(key, { shuffleId, onDisk: await this.#scratch.put(owner, [bytes]) });
        return;
      } catch (refusal) {
        if (!budget.canHold || !(await budget.reserve(size, { owner }))) throw refusal;
        if (this.#scratch.exists) this.#scratch.warnOfRefusal(refusal);
      }
    }
    const page: Page = { shuffleId, bytes: asBuffer(bytes) };
    this.#pages.set(key, page);
    const isEvictable = (): boolean => this.#scratch.exists && this.#pages.has(key);
    const evict = (): Promise<void> => this.#evict(key, page);
    budget.admit({ key, owner, size, restoreMs: takeInMs(size), isCached: false, isEvictable, evict });
  }

  async #drop(pages: [string, Page][]): Promise<void> {
    for (const [key] of pages) {
      this.#pages.delete(key);
      this.#stores.budget.remove(key);
    }
    await forEachLimited(pages, 8, async ([, { onDisk }]) => onDisk && this.#scratch.delete(onDisk));
  }

  async #evict(key: string, page: Page): Promise<void> {
    // If the disk refuses it, the page stays in memory.
    page.onDisk = await this.#scratch
      .put(`shuffle-${page.shuffleId}`, page.bytes ? [page.bytes] : [])
      .catch(() => undefined);
    if (!page.onDisk) return;
    page.bytes = undefined;
    this.#stores.budget.remove(key);
    if (!this.#pages.has(key)) await this.#scratch.delete(page.onDisk);
  }
}
