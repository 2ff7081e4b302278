import { remember } from '../support/remember.js';
import type { BlockReport, SharedCopy, SizedCopy } from './block.js';
import { type ReportedTier, TIER_KINDS } from './tiers/kinds.js';

/** Where a task can read a stored block. */
export type BlockLocation = { from: 'executor'; executorId: string; size: number } | ({ from: 'shared' } & SharedCopy);

export interface ListedCopy {
  partition: number;
  tier: ReportedTier;
  /** Absent for a copy in a shared store. */
  executorId?: string;
  size: number;
}

/** `BlockLocations` for those who only look. */
export type StoredBlocks = Pick<
  BlockLocations,
  'evictions' | 'crowdedOut' | 'has' | 'hasAny' | 'partitions' | 'holdersOf' | 'locate' | 'list' | 'sizes'
>;

/** On the driver: where the copies of one cache's blocks are. */
export class BlockLocations {
  /** By partition, then by executor. */
  readonly #held = new Map<number, Map<string, SizedCopy[]>>();
  readonly #shared = new Map<number, SharedCopy>();
  readonly #crowdedOut = new Set<number>();
  #evictions = 0;

  get evictions(): number {
    return this.#evictions;
  }

  /** The partitions that are not stored for want of room, unlike those that were lost or never computed. */
  get crowdedOut(): number[] {
    return [...this.#crowdedOut].filter((partition) => !this.has(partition));
  }

  get hasAny(): boolean {
    return this.#held.size > 0 || this.#shared.size > 0;
  }

  get partitions(): number[] {
    return [...new Set([...this.#held.keys(), ...this.#shared.keys()])];
  }

  /** By partition. */
  get shared(): ReadonlyMap<number, SharedCopy> {
    return this.#shared;
  }

  has(partition: number): boolean {
    return this.#held.has(partition) || this.#shared.has(partition);
  }

  /** The executors that have a copy of their own. */
  holdersOf(partition: number): string[] {
    return [...(this.#held.get(partition)?.keys() ?? [])];
  }

  /** The best copy for a task on the executor `asker`. */
  locate(partition: number, asker: string): BlockLocation | undefined {
    const held = [...(this.#held.get(partition) ?? [])];
    const best = held.find(([holder]) => holder === asker) ?? held.at(0);
    if (best) return { from: 'executor', executorId: best[0], size: best[1][0].size };
    const shared = this.#shared.get(partition);
    return shared && { from: 'shared', ...shared };
  }

  /** Every copy, in order of partition. */
  list(): ListedCopy[] {
    const listed = [...this.#shared].map(([partition, { slot, size }]): ListedCopy => {
      return { partition, tier: TIER_KINDS[slot].reportedAs, size };
    });
    for (const [partition, holders] of this.#held) {
      for (const [executorId, copies] of holders)
        for (const { slot, size } of copies)
          listed.push({ partition, tier: TIER_KINDS[slot].reportedAs, executorId, size });
    }
    return listed.sort((a, b) => a.partition - b.partition);
  }

  /** The bytes of all copies, under Spark's names. */
  sizes(): { memSize: number; diskSize: number; offHeapSize: number } {
    const totals: Record<ReportedTier, number> = { memory: 0, disk: 0, offHeap: 0 };
    for (const { tier, size } of this.list()) totals[tier] += size;
    return { memSize: totals.memory, diskSize: totals.disk, offHeapSize: totals.offHeap };
  }

  /** Replaces what an executor holds of a partition. */
  setHeld(partition: number, executorId: string, copies: SizedCopy[], lackOfRoom?: BlockReport['lackOfRoom']): void {
    if (lackOfRoom === 'evicted') this.#evictions++;
    if (copies.length > 0) this.#crowdedOut.delete(partition);
    else if (lackOfRoom) this.#crowdedOut.add(partition);
    const holders = remember(this.#held, partition, () => new Map<string, SizedCopy[]>());
    if (copies.length > 0) holders.set(executorId, copies);
    else holders.delete(executorId);
    if (holders.size === 0) this.#held.delete(partition);
  }

  /** Returns the copy that it replaces. */
  setShared(partition: number, copy: SharedCopy | undefined): SharedCopy | undefined {
    const earlier = this.#shared.get(partition);
    if (copy) this.#shared.set(partition, copy);
    else this.#shared.delete(partition);
    return earlier;
  }

  forgetExecutor(executorId: string): void {
    for (const partition of this.#held.keys()) this.setHeld(partition, executorId, []);
  }
}
