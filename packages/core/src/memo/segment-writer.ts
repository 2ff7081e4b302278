import type { BlockStore } from '../contracts/block-store.js';
import { ignore, streamOf } from '../support/async.js';
import { realClearTimeout, realSetTimeout } from '../support/realm.js';
import { newSegmentKey } from './layout.js';
import type { ResultIndex, Segment } from './result-index.js';
import { type ClassDefinitions, SegmentBuilder } from './segment.js';

/** A kill may lose a second of results. Half of that is left for the store to write them. */
const SAVE_AFTER_MS = 500;
const OVERDUE_AFTER_MS = 1000;
const MAX_UNSAVED = 8;

interface Unsaved {
  segment: Segment;
  builder: SegmentBuilder;
  since: number;
  /** Absent after a write that failed. */
  saving?: Promise<void>;
}

/** Collects results into segments and saves them. What the store refuses stays in memory for the next try. */
export class SegmentWriter {
  readonly #store: BlockStore;
  readonly #name: string;
  readonly #functionId: string;
  readonly #index: ResultIndex;
  /** Those that take no more results, oldest first. */
  readonly #closed = new Set<Unsaved>();
  #open: (Unsaved & { timer: NodeJS.Timeout }) | undefined;

  constructor(store: BlockStore, name: string, functionId: string, index: ResultIndex) {
    this.#store = store;
    this.#name = name;
    this.#functionId = functionId;
    this.#index = index;
  }

  /** The index finds the result at once. */
  add(key: string, result: Uint8Array, classes: ClassDefinitions): void {
    this.#open ??= this.#newSegment();
    const { segment, builder } = this.#open;
    builder.addClasses(classes);
    this.#index.add(segment, builder.add(key, result));
    if (builder.isFull) this.#close();
  }

  /** Waits for a store that has fallen behind, and rejects if it cannot be written. */
  async catchUp(): Promise<void> {
    const isBehind = ({ saving, since }: Unsaved, index: number): boolean =>
      !saving || performance.now() - since > OVERDUE_AFTER_MS || index < this.#closed.size - MAX_UNSAVED;
    await Promise.all([...this.#closed].filter(isBehind).map((unsaved) => this.#save(unsaved)));
  }

  async saveAll(): Promise<void> {
    this.#close();
    await Promise.all([...this.#closed].map((unsaved) => this.#save(unsaved)));
  }

  #newSegment(): Unsaved & { timer: NodeJS.Timeout } {
    const key = newSegmentKey(this.#name, this.#functionId);
    const builder = new SegmentBuilder(this.#functionId);
    const segment = this.#index.addSegment({ key, rank: 0, resultsAt: 0, resultBytes: 0, unsaved: builder });
    return {
      segment,
      builder,
      since: performance.now(),
      timer: realSetTimeout(() => this.#close(), SAVE_AFTER_MS),
    };
  }

  #close(): void {
    const open = this.#open;
    if (!open) return;
    this.#open = undefined;
    realClearTimeout(open.timer);
    this.#closed.add(open);
    this.#save(open).catch(ignore);
  }

  #save(unsaved: Unsaved): Promise<void> {
    unsaved.saving ??= this.#write(unsaved).finally(() => {
      unsaved.saving = undefined;
    });
    return unsaved.saving;
  }

  async #write(unsaved: Unsaved): Promise<void> {
    const { segment, builder } = unsaved;
    const [start, results] = builder.build();
    await this.#store.put(segment.key, streamOf([start, results]));
    segment.resultsAt = start.length;
    segment.resultBytes = results.length;
    segment.unsaved = undefined;
    this.#closed.delete(unsaved);
  }
}
