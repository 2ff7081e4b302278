// The life of a checkpoint, from `checkpoint()` to the cut lineage.
import { randomBytes } from 'node:crypto';
import type { Nodes } from '../driver/nodes.js';
import type { Shuffles } from '../driver/shuffles.js';
import { HASH_PARTITIONER } from '../keys/hash.js';
import { inputOf, type Operator } from '../operators/table.js';
import { fromLast, lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { AfterglowError, internalError, rethrowAsStoreError } from '../support/errors.js';
import { indices } from '../support/shares.js';
import type { Caches } from './caches.js';
import type { CheckpointLocation } from './checkpoint-locations.js';
import type { Fallbacks } from './fallbacks.js';
import { type Name, Naming } from './naming.js';
import { PendingCheckpoint } from './pending-checkpoint.js';
import type { Replicator } from './replicator.js';
import { cacheState, type InputVersion, type States } from './states.js';

const MAX_ROUNDS = 4;

/** What finishing an action's storage needs from its job. */
export interface CommittingJob {
  /** Computes or reads these partitions, so that they are stored. */
  store(node: PlanNode, partitions: number[]): Promise<unknown>;
  /** Settles like `promise`, unless the job is cancelled first. */
  wait<T>(promise: Promise<T>): Promise<T>;
}

interface Parts {
  states: States;
  caches: Pick<Caches, 'free'>;
  replicator: Pick<Replicator, 'whenCopied'>;
  nodes: Pick<Nodes, 'add'>;
  shuffles: Pick<Shuffles, 'freeAll'>;
  fallbacks: Pick<Fallbacks, 'moveInto'>;
}

export class Checkpoints {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  mark(node: PlanNode, location: CheckpointLocation, name: Name | undefined): void {
    const { states } = this.#parts;
    const { checkpoint } = states.of(node);
    if (checkpoint.state === 'committed' && (!name || name.name === checkpoint.name)) return;
    if (checkpoint.state === 'pending') {
      if (!name || checkpoint.pending.naming?.isFor(name)) return;
    } else if (checkpoint.state !== 'none') {
      throw new AfterglowError(
        'LEVEL_CONFLICT',
        `${node.label} already has another checkpoint. Derive a new RDD, as with map((x) => x), and checkpoint that.`,
      );
    }
    const storedName = name?.name ?? `rdd-${node.id}-${randomBytes(8).toString('hex')}`;
    const pending = new PendingCheckpoint(location, storedName, name && new Naming(name));
    states.change(node, { checkpoint: { state: 'pending', pending } });
  }

  /** After an action: writes what it did not touch of the checkpoints in its lineage, and commits them. */
  async commitAll(lineage: PlanNode[], job: CommittingJob): Promise<void> {
    const { states } = this.#parts;
    // Descendants commit first. That cuts their ancestors out of the lineage, so one that was never computed is skipped.
    for (const { node, isReached } of fromLast(lineage, ({ parents }) => parents)) {
      if (states.checkpointOf(node) !== 'pending' || !(isReached || this.#wasTouched(node))) continue;
      await this.#storeRest(node, job);
      const { checkpoint } = states.of(node);
      if (checkpoint.state === 'pendingLocally') await this.#commitLocally(node, job);
      if (checkpoint.state === 'pending') {
        const { pending } = checkpoint;
        await job.wait(pending.commitOnce(() => this.#commit(node, pending)));
      }
    }
  }

  #wasTouched(node: PlanNode): boolean {
    const { states } = this.#parts;
    return states.pendingOf(node)?.hasVerifiedAny ?? states.cacheOf(node)?.blocks.hasAny ?? false;
  }

  async #storeRest(node: PlanNode, job: CommittingJob): Promise<void> {
    // A partition from an earlier run is read once before the lineage that could repair it is given up.
    let partitions = this.#parts.states.pendingOf(node)?.unverified(node.partitions) ?? this.#missing(node);
    for (let round = 0; partitions.length > 0; round++) {
      if (round === MAX_ROUNDS) {
        throw new AfterglowError(
          'STORE_FAILED',
          `The partitions of the checkpoint of ${node.label} keep being lost. Check the stores and the executors.`,
        );
      }
      await job.store(node, partitions);
      partitions = this.#missing(node);
    }
  }

  #missing(node: PlanNode): number[] {
    const { states } = this.#parts;
    const { checkpoint } = states.of(node);
    if (checkpoint.state === 'pending') return checkpoint.pending.missing(node.partitions);
    if (checkpoint.state !== 'pendingLocally') return [];
    return indices(node.partitions).filter((index) => !states.cacheOf(node)?.blocks.has(index));
  }

  async #commitLocally(node: PlanNode, job: CommittingJob): Promise<void> {
    const { states, caches, replicator } = this.#parts;
    await job.wait(replicator.whenCopied([states.cacheOf(node)]));
    // Another job may have committed it meanwhile.
    if (states.of(node).checkpoint.state !== 'pendingLocally') return;
    void caches.free(states.movingFrom(node));
    const inputs = this.#cutLineage(node, 'localCheckpoint', { kind: 'truncated', hashed: node.layout.hashed });
    states.change(node, {
      caching: cacheState(states.cacheOf(node)),
      checkpoint: { state: 'committedLocally', inputs },
    });
  }

  async #commit(node: PlanNode, pending: PendingCheckpoint): Promise<void> {
    const { states } = this.#parts;
    const { name, naming } = pending;
    const { store, resourceId: checkpointer, place } = pending.location;
    const { partitions, hashed } = node.layout;
    const receipts = indices(partitions).flatMap((index) => pending.receiptOf(index) ?? []);
    if (receipts.length < partitions) throw internalError(`the checkpoint of ${node.label} lacks a partition`);
    const imports = pending.imports(partitions);
    const partitioner = hashed ? HASH_PARTITIONER : undefined;
    const mapOutputs = pending.keptOutputs?.length ? pending.keptOutputs.flatMap((each) => each.outputs) : undefined;
    const manifest = {
      name,
      description: node.title,
      partitions: receipts,
      partitioner,
      imports,
      ...(mapOutputs && { mapOutputs }),
    };
    const location = await store.commit(manifest).catch(rethrowAsStoreError);
    // Its records may have been replaced meanwhile.
    if (states.pendingOf(node) !== pending) return;
    const operator = { kind: 'checkpoint', checkpointer, location, receipts, imports, hashed } as const;
    const inputs = this.#cutLineage(node, 'checkpoint', operator);
    states.change(node, {
      checkpoint: { state: 'committed', name, location, place, receipts, naming, inputs },
    });
  }

  /** Returns the inputs that the RDD was made from. */
  #cutLineage(node: PlanNode, operation: string, operator: Operator): InputVersion[] {
    const { states, nodes, shuffles, fallbacks } = this.#parts;
    const inputs = lineageOf([node]).flatMap((each) => {
      const input = inputOf(each.operator);
      return input ? { input: new WeakRef(input), version: input.version } : states.inputsBehind(each);
    });
    fallbacks.moveInto(node);
    node.cutLineage(nodes.add(node.site, { operation, operator, partitions: node.partitions }));
    shuffles.freeAll(node);
    return [...new Set(inputs)].filter(({ input }) => input.deref());
  }
}
