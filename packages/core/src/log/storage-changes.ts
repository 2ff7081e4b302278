import type { Run } from '../monitor/run.js';
import type { CacheDetails } from '../monitor/storage-views.js';
import { remember } from '../support/remember.js';

/** Looking takes at most this share of a run, after an allowance for short ones. */
const LOOKING_SHARE = 0.005;
const ALLOWANCE_MS = 20;
/** Computing a partition for a cache takes longer than looking at this many. */
const BLOCKS_PER_MISS = 10;

/** As JSON. */
interface Seen {
  summary: string;
  blocks: Map<number, string>;
}

/** Turns what has changed in a run's caches and advice into events, since a log cannot be asked for those. */
export class StorageChanges {
  readonly #run: Run;
  readonly #startedAt = performance.now();
  #caches = new Map<number, Seen>();
  #advice = '[]';
  #spentMs = 0;
  #missesSpent = 0;

  constructor(run: Run) {
    this.#run = run;
  }

  emitIfAffordable(): void {
    if (this.#spentMs < ALLOWANCE_MS + LOOKING_SHARE * (performance.now() - this.#startedAt)) this.emit();
  }

  /** Jobs that have cached much pay for a look themselves. */
  emitAfterJob(): void {
    const { cacheMisses } = this.#run.monitor.totals.metrics;
    const blocksSeen = [...this.#caches.values()].reduce((sum, { blocks }) => sum + blocks.size, 0);
    if ((cacheMisses - this.#missesSpent) * BLOCKS_PER_MISS > blocksSeen) {
      this.#missesSpent = cacheMisses;
      this.emit();
    } else this.emitIfAffordable();
  }

  emit(): void {
    const startedAt = performance.now();
    const { monitor } = this.#run;
    const before = this.#caches;
    this.#caches = new Map(this.#run.caches().map((cache) => [cache.id, this.#compare(cache, before.get(cache.id))]));
    for (const rddId of before.keys()) if (!this.#caches.has(rddId)) monitor.emit({ type: 'cacheFreed', rddId });
    const advice = this.#run.advice();
    const text = JSON.stringify(advice);
    if (text !== this.#advice) monitor.emit({ type: 'adviceChanged', advice });
    this.#advice = text;
    this.#spentMs += performance.now() - startedAt;
  }

  #compare({ blocks, ...fields }: CacheDetails, before: Seen | undefined): Seen {
    const byPartition = new Map<number, CacheDetails['blocks']>();
    for (const block of blocks) remember(byPartition, block.partition, () => []).push(block);
    const seen = {
      summary: JSON.stringify(fields),
      blocks: new Map([...byPartition].map(([partition, copies]) => [partition, JSON.stringify(copies)])),
    };
    const partitions = [...new Set([...seen.blocks.keys(), ...(before?.blocks.keys() ?? [])])].filter(
      (partition) => seen.blocks.get(partition) !== before?.blocks.get(partition),
    );
    if (partitions.length > 0 || seen.summary !== before?.summary) {
      const cache = { ...fields, blocks: partitions.flatMap((partition) => byPartition.get(partition) ?? []) };
      this.#run.monitor.emit({ type: 'cacheChanged', cache, partitions });
    }
    return seen;
  }
}
