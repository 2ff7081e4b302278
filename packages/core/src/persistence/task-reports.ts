// What tasks ask and report about cached blocks and checkpointed partitions.
import type { Import, Receipt } from '../contracts/checkpointer.js';
import type { Executor } from '../driver/executors.js';
import type { Nodes } from '../driver/nodes.js';
import type { Warn } from '../driver/warnings.js';
import type { PlanNode } from '../plan/node.js';
import { giveUpMerged } from '../plan/shuffle.js';
import type { BlockClaim, CheckpointClaim, KeptOutputId, Timing } from '../protocol/messages.js';
import type { BlockId, BlockReport, SharedCopy } from '../storage/block.js';
import type { BlockLocation } from '../storage/block-locations.js';
import type { Caches } from './caches.js';
import type { Fallbacks } from './fallbacks.js';
import type { Naming } from './naming.js';
import type { PendingCheckpoint } from './pending-checkpoint.js';
import type { Replicator } from './replicator.js';
import type { States } from './states.js';

/** A partition of a checkpoint, as one task sees it. */
export interface CheckpointPartition {
  rddId: number;
  partition: number;
  /** False for a task that has ended, or that began before its RDD's records were replaced. It may add nothing. */
  isCurrent: boolean;
}

interface Parts {
  states: States;
  caches: Caches;
  replicator: Pick<Replicator, 'replicate'>;
  nodes: Pick<Nodes, 'get'>;
  fallbacks: Fallbacks;
  warn: Warn;
  /** Drops all that was made from `node`, and has the jobs that use it start again. */
  discard(node: PlanNode): void;
}

export class TaskReports {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Where a task on `asker` can read a block, if it is stored at all. */
  locateBlock({ cacheId, partition }: BlockId, asker: Executor): BlockLocation | undefined {
    return this.#parts.caches.get(cacheId)?.blocks.locate(partition, asker.id);
  }

  claimToCompute(id: BlockId): BlockClaim & { from: 'lineage' } {
    const claim = this.#parts.caches.claimToCompute(id);
    if (!claim.store || !claim.named) return claim;
    return { ...claim, mayHoldFallback: this.#mayHoldFallback(this.rddIdOf(id)) };
  }

  timed(timing: Timing): void {
    const { states, nodes } = this.#parts;
    const node = nodes.get(timing.rddId);
    if (!node) return;
    if (timing.source === 'computed') for (const { savings } of states.namingsOf(node)) savings?.computed(timing);
    else (timing.source === 'cache' ? states.cacheOf(node) : states.pendingOf(node))?.naming?.savings?.read(timing);
  }

  /** The RDD that a cache belongs to, unless that cache has been freed. */
  rddIdOf({ cacheId }: BlockId): number | undefined {
    return this.#parts.caches.get(cacheId)?.spec.rddId;
  }

  blockChanged(executor: Executor, report: BlockReport): void {
    const cache = this.#parts.caches.update(executor, report);
    if (cache) this.#parts.replicator.replicate(cache, report.partition);
  }

  sharedBlockStored(report: BlockId & SharedCopy): void {
    this.#parts.caches.addShared(report);
  }

  blockUnreadable({ cacheId, partition }: BlockId, location: BlockLocation): void {
    const cache = this.#parts.caches.get(cacheId);
    if (!cache) return;
    this.#parts.caches.forget(cache, partition, location);
    this.#dropIfBorrowed(cache.naming, cache.spec.rddId);
  }

  receiptOf(at: CheckpointPartition): Receipt | undefined {
    const node = this.#parts.nodes.get(at.rddId);
    const checkpoint = node && this.#parts.states.of(node).checkpoint;
    if (checkpoint?.state === 'committed') return checkpoint.receipts[at.partition];
    return this.#pending(at)?.receiptOf(at.partition);
  }

  /** Where the task is to write it, if it may. */
  claimToWrite(at: CheckpointPartition): CheckpointClaim {
    const slot = this.#pending(at)?.slotOf(at.partition);
    if (!slot) return { action: 'compute' };
    return {
      action: 'write',
      slot,
      mayHoldFallback: slot.fingerprint !== undefined && this.#mayHoldFallback(at.rddId),
    };
  }

  fellBack(rddId: number, partition: number): void {
    const node = this.#parts.nodes.get(rddId);
    if (node) this.#parts.fallbacks.add(node, partition);
  }

  /** In doubt, true. */
  holdsFallback(rddId: number, partition: number): boolean {
    const node = this.#parts.nodes.get(rddId);
    return !node || this.#parts.fallbacks.reach(node, partition);
  }

  checkpointVerified(at: CheckpointPartition, receipt: Receipt, imports: Import[]): void {
    this.#pending(at)?.verified(at.partition, receipt, imports);
  }

  /** Returns whether the partition can be computed again. */
  checkpointUnreadable(at: CheckpointPartition, receipt: Receipt, isOutdated: boolean): boolean {
    const { states, nodes, warn } = this.#parts;
    const pending = this.#pending(at);
    if (pending?.receiptOf(at.partition)?.key === receipt.key) {
      pending.lost(at.partition);
      const message = `Partition ${at.partition} of checkpoint "${pending.name}" ${problem(isOutdated)}, and is recomputed.`;
      warn({ code: 'BLOCK_UNREADABLE', message });
      this.#dropIfBorrowed(pending.naming, at.rddId);
    }
    const node = nodes.get(at.rddId);
    return node !== undefined && states.checkpointOf(node) === 'pending';
  }

  keptOutputUnreadable({ rddId, parent, key, isOutdated }: KeptOutputId & { isOutdated: boolean }): void {
    const { states, nodes, warn } = this.#parts;
    const node = nodes.get(rddId);
    const [shuffle, kept] = [node?.shuffles[parent], node && states.keptOutputsOf(node, parent)];
    if (shuffle) giveUpMerged(shuffle);
    if (!kept?.lost(key)) return;
    const message = `Shuffle output that the checkpoint "${kept.name}" had kept (${key}) ${problem(isOutdated)}, and is recomputed.`;
    warn({ code: 'BLOCK_UNREADABLE', message });
  }

  #mayHoldFallback(rddId: number | undefined): boolean {
    const node = rddId === undefined ? undefined : this.#parts.nodes.get(rddId);
    return !node || this.#parts.fallbacks.arePossibleIn(node);
  }

  #pending({ rddId, isCurrent }: CheckpointPartition): PendingCheckpoint | undefined {
    const node = this.#parts.nodes.get(rddId);
    return node && isCurrent ? this.#parts.states.pendingOf(node) : undefined;
  }

  /** A recomputed partition might not fit those from another run's shuffle, so all are looked up again after this run's. */
  #dropIfBorrowed(naming: Naming | undefined, rddId: number): void {
    const node = this.#parts.nodes.get(rddId);
    if (naming?.state !== 'borrowed' || !node) return;
    naming.markUntrusted();
    this.#parts.discard(node);
  }
}

function problem(isOutdated: boolean): string {
  return isOutdated ? 'was stored before one of its types was added or changed' : 'is missing or damaged';
}
