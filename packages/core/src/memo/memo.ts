import type { BlockListing, BlockStore } from '../contracts/block-store.js';
import { forEachLimited, ignore, mapLimited } from '../support/async.js';
import { hasCode, messageOf } from '../support/errors.js';
import { remember } from '../support/remember.js';
import { type FunctionDescription, READS_AT_ONCE, writeDescription } from './functions.js';
import { listFunctionFiles } from './layout.js';
import { type Place, ResultIndex, type Segment } from './result-index.js';
import type { ClassDefinitions } from './segment.js';
import { SegmentReader } from './segment-reader.js';
import { SegmentWriter } from './segment-writer.js';

/** One read ends with the result that takes it past this. */
const MAX_READ_BYTES = 512 * 1024;
/** While it pays, a job looks for what other applications have stored: this often, or less if listing is slow. */
const LIST_EVERY_MS = 1000;
const LISTING_SHARE = 0.02;
/** `prune` spares a function that was used lately. */
const MARK_EVERY_MS = 5 * 60_000;
/** A smaller change in the time of a call is not worth a write. */
const CALL_MS_TOLERANCE = 0.1;

export interface MemoSettings {
  store: BlockStore;
  name: string;
  description: Omit<FunctionDescription, 'usedMs'>;
  /** Told of the first file in each job whose results, or some of them, cannot be read. */
  onUnreadable(key: string, why: string): void;
}

/** The results of one function, in a store that other applications may be adding to or pruning. An outage rejects. */
export class Memo {
  readonly classes: ClassDefinitions = new Map();
  readonly #settings: MemoSettings;
  readonly #index = new ResultIndex();
  readonly #reader: SegmentReader;
  readonly #writer: SegmentWriter;
  #listing: Promise<void> = Promise.resolve();
  #nextListingAt = 0;
  #lastListingMs = 0;
  #hasWarned = false;
  readonly #calls = { count: 0, ms: 0 };
  #writtenCallMs: number | undefined;
  #mark: { at: number; written: Promise<void> } | undefined;

  constructor(settings: MemoSettings) {
    const { store, name, description } = settings;
    this.#settings = settings;
    this.#reader = new SegmentReader(store);
    this.#writer = new SegmentWriter(store, name, description.id, this.#index);
  }

  get bytes(): number {
    return this.#index.bytes;
  }

  get isEmpty(): boolean {
    return this.#index.isEmpty;
  }

  /** How long a call takes on average, if this run or an earlier one has measured that. */
  get callMs(): number | undefined {
    const { count, ms } = this.#calls;
    return count > 0 ? ms / count : this.#settings.description.callMs;
  }

  noteCall(ms: number): void {
    this.#calls.count++;
    this.#calls.ms += ms;
  }

  /** Keeps `callMs` for later runs, if it is new. While a job runs, only the first figure is due. Never rejects. */
  async saveCallMs(when: 'now' | 'ifDue'): Promise<void> {
    const [now, written] = [this.callMs, this.#writtenCallMs];
    if (now === undefined || this.#calls.count === 0) return;
    if (written === undefined || (when === 'now' && Math.abs(now - written) > CALL_MS_TOLERANCE * written))
      await this.#markUsed(0).catch(ignore);
  }

  /** Call as a job starts. */
  async refresh(): Promise<void> {
    this.#hasWarned = false;
    // A store that is full or read-only can still give what it holds.
    await this.#markUsed(0).catch(ignore);
    await this.#list('now');
    // A listing can miss both the segments that `prune` is merging and their replacement. The next one cannot.
    this.#nextListingAt = 0;
  }

  /** Call before paying. It rejects unless the results can be saved. */
  async prepareToAdd(): Promise<void> {
    await this.#markUsed(MARK_EVERY_MS);
    await this.#writer.catchUp();
    await this.#list('ifDue');
  }

  has(key: string): boolean {
    return this.#index.find(key) !== undefined;
  }

  /** The results for the first keys, and at least for one. `undefined` for one that it does not have, or cannot read. */
  async read(keys: string[]): Promise<(Uint8Array | undefined)[]> {
    if (this.#mark) this.#markUsed(MARK_EVERY_MS).catch(ignore);
    for (;;) {
      const bySegment = new Map<Segment, { places: Place[]; indices: number[] }>();
      const results: (Uint8Array | undefined)[] = [];
      for (let size = 0; results.length < keys.length && size <= MAX_READ_BYTES; results.push(undefined)) {
        const place = this.#index.find(keys[results.length]);
        if (!place) continue;
        const wanted = remember(bySegment, place.segment, () => ({ places: [], indices: [] }));
        wanted.places.push(place);
        wanted.indices.push(results.length);
        size += place.length;
      }
      let isWhole = true;
      await forEachLimited(bySegment, READS_AT_ONCE, async ([segment, { places, indices }]) => {
        const found = await this.#readFrom(
          segment,
          places,
          indices.map((index) => keys[index]),
        );
        for (const [at, index] of indices.entries()) results[index] = found[at];
        isWhole &&= found.length > 0 && !found.includes(undefined);
      });
      // What could not be read has left the index, and another copy may have taken its place.
      if (isWhole) return results;
    }
  }

  /** It is saved within a second. A key that has a result keeps that. */
  add(key: string, result: Uint8Array, classes: ClassDefinitions): void {
    if (this.has(key)) return;
    for (const [classKey, definition] of classes) this.classes.set(classKey, definition);
    this.#writer.add(key, result, classes);
  }

  save(): Promise<void> {
    return this.#writer.saveAll();
  }

  /** Call when no job is reading. */
  releaseMemory(): void {
    this.#reader.clear();
  }

  /** Gives nothing if the whole segment is lost. `keys` are those of the places. */
  async #readFrom(segment: Segment, places: Place[], keys: string[]): Promise<(Uint8Array | undefined)[]> {
    const results = await this.#reader.results(segment, places).catch((error) => this.#skipDamage(segment.key, error));
    if (results && !results.includes(undefined)) return results;
    if (results) {
      for (const [at, place] of places.entries()) if (!results[at]) this.#index.remove(place);
    } else {
      // If `prune` has merged it, its replacement is found first, so that its keys are at no time taken for new ones.
      await this.#list('now');
      segment.isLost = true;
    }
    if (!keys.every((key) => this.has(key))) this.#warn(segment.key, results ? 'a result is damaged' : 'it is gone');
    return results ?? [];
  }

  #skipDamage(key: string, error: unknown): undefined {
    if (!hasCode(error, 'BLOCK_DAMAGED')) throw error;
    this.#warn(key, messageOf(error));
  }

  #warn(key: string, why: string): void {
    if (!this.#hasWarned) this.#settings.onUnreadable(key, why);
    this.#hasWarned = true;
  }

  /** Listings run one after another, so that whoever waits for one has all that it found. */
  #list(when: 'now' | 'ifDue'): Promise<void> {
    this.#listing = this.#listing.catch(ignore).then(async () => {
      if (when === 'ifDue' && performance.now() < this.#nextListingAt) return;
      while (!(await this.#addNewSegments()));
    });
    return this.#listing;
  }

  /** Resolves to false if one could not be read. It may have been merged into one that the listing did not show. */
  async #addNewSegments(): Promise<boolean> {
    const { store, name, description } = this.#settings;
    const startedAt = performance.now();
    const functions = await listFunctionFiles(store, name);
    const tookMs = performance.now() - startedAt;
    const added = [description.id, ...description.kept].flatMap((id, rank) =>
      (functions.get(id)?.segments ?? [])
        .filter(({ key }) => !this.#index.hasSegment(key))
        .map((file) => ({ file, id, rank })),
    );
    const read = await mapLimited(added, READS_AT_ONCE, ({ file, id, rank }) => this.#addSegment(file, id, rank));
    // One slow listing may only mean that the driver was busy.
    const usualMs = Math.min(tookMs, this.#lastListingMs);
    this.#lastListingMs = tookMs;
    this.#nextListingAt = performance.now() + Math.max(LIST_EVERY_MS, usualMs / LISTING_SHARE);
    return read.every(Boolean);
  }

  async #addSegment(file: BlockListing, functionId: string, rank: number): Promise<boolean> {
    const { key } = file;
    const head = await this.#reader.head(file, functionId).catch((error) => this.#skipDamage(key, error));
    // One that cannot be read is added with no results, so that it is not tried again.
    const segment = this.#index.addSegment({ key, rank, resultsAt: head?.resultsAt ?? 0, resultBytes: 0 });
    if (!head) return false;
    for (const [classKey, definition] of head.classes) this.classes.set(classKey, definition);
    for (const entry of head.entries()) {
      this.#index.add(segment, entry);
      segment.resultBytes += entry.length;
    }
    return true;
  }

  /** Writes the description with the time, unless that was done within `withinMs`. */
  #markUsed(withinMs: number): Promise<void> {
    if (this.#mark && performance.now() - this.#mark.at < withinMs) return this.#mark.written;
    const { store, name, description } = this.#settings;
    const { callMs } = this;
    this.#writtenCallMs = callMs;
    const written = writeDescription(store, name, { ...description, callMs, usedMs: Date.now() }).catch((error) => {
      this.#mark = undefined;
      throw error;
    });
    this.#mark = { at: performance.now(), written };
    return written;
  }
}
