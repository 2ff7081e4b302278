import type { Timing } from '../protocol/messages.js';
import { BoundedMap, remember } from '../support/memo.js';

const MAX_RDDS = 1000;

/** What it has cost to compute one RDD, and what its cache has saved. */
export interface RddStats {
  /** The latest time to compute each partition. */
  computeMs: Map<number, number>;
  computed: number;
  computedMs: number;
  hits: number;
  savedMs: number;
  /** The number of the job that last computed or read it. */
  lastUsedIn: number;
}

/** Measurements of the RDDs that are persisted, or that have been computed more than once. */
export class ReuseStats {
  jobs = 0;
  readonly #rdds = new BoundedMap<number, RddStats>(MAX_RDDS);

  jobStarted(): void {
    this.jobs++;
  }

  add({ rddId, partition, ms, source, weight }: Timing): void {
    const stats = remember(
      this.#rdds,
      rddId,
      (): RddStats => ({ computeMs: new Map(), computed: 0, computedMs: 0, hits: 0, savedMs: 0, lastUsedIn: 0 }),
    );
    stats.lastUsedIn = this.jobs;
    if (source === 'cache') {
      stats.hits++;
      stats.savedMs += Math.max(0, (stats.computeMs.get(partition) ?? 0) - ms);
    } else {
      stats.computed += weight;
      stats.computedMs += ms * weight;
      stats.computeMs.set(partition, ms);
    }
  }

  get(rddId: number): RddStats | undefined {
    return this.#rdds.get(rddId);
  }

  entries(): [rddId: number, stats: RddStats][] {
    return [...this.#rdds];
  }

  /** Call when an RDD's level changes, since the figures describe the old one. */
  reset(rddId: number): void {
    this.#rdds.delete(rddId);
  }
}
