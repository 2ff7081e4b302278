import type { StoredRdds } from '../persistence/states.js';
import type { PlanNode } from '../plan/node.js';
import type { Timing } from '../protocol/messages.js';
import { BoundedMap, remember } from '../support/remember.js';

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
export class CacheStats {
  jobs = 0;
  readonly #rdds = new BoundedMap<number, RddStats>(MAX_RDDS);
  /** The last job that computed all of each RDD. */
  readonly #computedBy = new WeakMap<PlanNode, number>();

  jobStarted(): void {
    this.jobs++;
  }

  /**
   * Notes that a job computes all of these RDDs. Returns the last of those that an earlier job computed too, and that are
   * not stored. Timing them shows what a cache would save.
   */
  noteComputation(nodes: PlanNode[], jobId: number, stored: StoredRdds): Set<PlanNode> {
    const again = nodes.filter((node) => (this.#computedBy.get(node) ?? jobId) !== jobId);
    const earlier = new Set(again.flatMap(({ parents }) => parents));
    for (const node of nodes) this.#computedBy.set(node, jobId);
    const isStored = (node: PlanNode): boolean =>
      stored.cacheOf(node) !== undefined || stored.checkpointOf(node) === 'committed';
    return new Set(again.filter((node) => !earlier.has(node) && !isStored(node)));
  }

  add({ rddId, partition, ms, source, weight }: Timing): void {
    if (source === 'checkpoint') return;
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
  reset(node: PlanNode): void {
    this.#rdds.delete(node.id);
    this.#computedBy.delete(node);
  }
}
