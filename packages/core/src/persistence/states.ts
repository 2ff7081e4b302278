// The states that an RDD's cache and checkpoint can be in. `docs/architecture.md` has a diagram.
import type { Receipt } from '../contracts/checkpointer.js';
import type { PlanNode } from '../plan/node.js';
import { missingOutputs } from '../plan/shuffle.js';
import type { Step } from '../protocol/stage.js';
import type { Names } from '../reuse/fingerprinter.js';
import type { Input } from '../sources/input.js';
import { StorageLevel } from '../storage/storage-level.js';
import { indices } from '../support/shares.js';
import type { Cache, CacheView } from './caches.js';
import type { KeptOutputs } from './kept-outputs.js';
import { Moves } from './moves.js';
import type { Naming, Settled } from './naming.js';
import type { PendingCheckpoint } from './pending-checkpoint.js';

export type CacheState =
  | { state: 'none' }
  | { state: 'kept'; cache: Cache }
  /** Tasks read each block of `from` where it is, and store it in `cache`. */
  | { state: 'moving'; cache: Cache; from: Cache };

type CheckpointState =
  | { state: 'none' }
  | { state: 'pending'; pending: PendingCheckpoint }
  | {
      state: 'committed';
      name: string;
      /** Of its manifest, and of all that its checkpointer keeps. */
      location: string;
      place: string;
      receipts: Receipt[];
      naming: Naming | undefined;
      inputs: InputVersion[];
    }
  /** A local checkpoint's partitions are the blocks of the RDD's cache. */
  | { state: 'pendingLocally' }
  | { state: 'committedLocally'; inputs: InputVersion[] };

/** An input that a checkpoint was made from, and how it was listed then. */
export interface InputVersion {
  input: WeakRef<Input>;
  version: string | undefined;
}

export interface RddState {
  /** What the user asked for. A local checkpoint's cache may have more tiers, and outlasts `unpersist`. */
  readonly level: StorageLevel;
  readonly caching: CacheState;
  readonly checkpoint: CheckpointState;
}

const NOTHING_STORED: RddState = {
  level: StorageLevel.NONE,
  caching: { state: 'none' },
  checkpoint: { state: 'none' },
};

/** What the rest of the engine may ask about what is stored. Nothing in it can change a state. */
export interface StoredRdds {
  /** Grows whenever any RDD's state changes. */
  readonly revision: number;
  readonly moves: Pick<Moves, 'mappings'>;
  levelOf(node: PlanNode): StorageLevel;
  cacheOf(node: PlanNode): CacheView | undefined;
  /** Local or not. */
  checkpointOf(node: PlanNode): 'none' | 'pending' | 'committed';
  /** Where its committed checkpoint is, unless that is local. */
  locationOf(node: PlanNode): string | undefined;
  /** Whether the partition can be read rather than computed. */
  has(node: PlanNode, partition: number): boolean;
  /** Whether every partition can be read rather than computed. */
  isStored(node: PlanNode): boolean;
  /** The parents that have to be computed for this node to be. */
  neededParents(node: PlanNode): PlanNode[];
  /** The executors that hold a cached partition: none if every executor can read it, and `undefined` if it is not cached. */
  holdersOf(node: PlanNode, partition: number): string[] | undefined;
  /** Where tasks are to read and store its partitions. */
  forTasks(node: PlanNode): Pick<Step, 'cache' | 'checkpointer'>;
  /** The name of its cache or pending checkpoint, if that has taken up partitions of an earlier run. */
  reusedName(node: PlanNode): string | undefined;
  /** Whether one of its names has taken over partitions of the first release in this run. */
  hasMigrated(node: PlanNode): boolean;
  /** The inputs of the lineage that a checkpoint has cut off. */
  inputsBehind(node: PlanNode): InputVersion[];
}

/** Each RDD's state. Only `persistence` holds this; all others get it as `StoredRdds`. */
export class States implements StoredRdds {
  readonly moves = new Moves();
  readonly #states = new WeakMap<PlanNode, RddState>();
  /** For an RDD that reads a shuffle: the incremental checkpoint after it that was looked up last. */
  readonly #keepers = new WeakMap<PlanNode, WeakRef<PlanNode>>();
  #revision = 0;

  get revision(): number {
    return this.#revision;
  }

  of(node: PlanNode): RddState {
    return this.#states.get(node) ?? NOTHING_STORED;
  }

  change(node: PlanNode, changes: Partial<RddState>): void {
    this.#states.set(node, { ...this.of(node), ...changes });
    this.#revision++;
  }

  levelOf(node: PlanNode): StorageLevel {
    return this.of(node).level;
  }

  cacheOf(node: PlanNode): Cache | undefined {
    const { caching } = this.of(node);
    return caching.state === 'none' ? undefined : caching.cache;
  }

  movingFrom(node: PlanNode): Cache | undefined {
    const { caching } = this.of(node);
    return caching.state === 'moving' ? caching.from : undefined;
  }

  pendingOf(node: PlanNode): PendingCheckpoint | undefined {
    const { checkpoint } = this.of(node);
    return checkpoint.state === 'pending' ? checkpoint.pending : undefined;
  }

  /** The checkpoint's first. */
  namingsOf(node: PlanNode): Naming[] {
    return [this.pendingOf(node)?.naming, this.cacheOf(node)?.naming].filter((naming) => naming !== undefined);
  }

  reusedName(node: PlanNode): string | undefined {
    return this.namingsOf(node).find(({ hasReused }) => hasReused)?.name;
  }

  hasMigrated(node: PlanNode): boolean {
    return this.namingsOf(node).some(({ hasMigrated }) => hasMigrated);
  }

  /** For the fingerprints of `root`. One of its names does not stand for its lineage while another is looked up. */
  namesFor(root: PlanNode, scheme?: 'version1'): Names {
    const settledOf = (node: PlanNode): Settled | undefined => {
      const { checkpoint } = this.of(node);
      const committed = checkpoint.state === 'committed' ? checkpoint.naming?.settled : undefined;
      return committed ?? (node === root ? undefined : this.namingsOf(node).find(({ settled }) => settled)?.settled);
    };
    return {
      namesOf: (node) => this.namingsOf(node),
      settledFingerprintsOf: (node) => (scheme ? settledOf(node)?.version1 : settledOf(node)),
    };
  }

  noteKeptOutputs(node: PlanNode, { keptOutputs = [] }: PendingCheckpoint): void {
    for (const each of keptOutputs) this.#keepers.set(each.node, new WeakRef(node));
  }

  /** For the shuffle by which `node` reads a parent, while a checkpoint that keeps its map outputs is pending. */
  keptOutputsOf(node: PlanNode, parent: number): KeptOutputs | undefined {
    const keeper = this.#keepers.get(node)?.deref();
    return keeper && this.pendingOf(keeper)?.keptOutputs?.find((each) => each.node === node && each.parent === parent);
  }

  checkpointOf(node: PlanNode): 'none' | 'pending' | 'committed' {
    const { state } = this.of(node).checkpoint;
    if (state === 'pendingLocally') return 'pending';
    return state === 'committedLocally' ? 'committed' : state;
  }

  locationOf(node: PlanNode): string | undefined {
    const { checkpoint } = this.of(node);
    return checkpoint.state === 'committed' ? checkpoint.location : undefined;
  }

  has(node: PlanNode, partition: number): boolean {
    const isCached = [this.cacheOf(node), this.movingFrom(node)].some((cache) => cache?.blocks.has(partition));
    return isCached || this.pendingOf(node)?.receiptOf(partition) !== undefined;
  }

  isStored(node: PlanNode): boolean {
    if (!this.cacheOf(node) && !this.pendingOf(node)) return false;
    return indices(node.partitions).every((partition) => this.has(node, partition));
  }

  neededParents(node: PlanNode): PlanNode[] {
    if (this.isStored(node)) return [];
    if (node.shuffles.length === 0) return node.parents;
    return node.parents.filter((_, index) => !node.shuffles[index] || missingOutputs(node.shuffles[index]).length > 0);
  }

  holdersOf(node: PlanNode, partition: number): string[] | undefined {
    const cache = this.cacheOf(node);
    for (const each of cache ? [cache, this.movingFrom(node)] : []) {
      const holders = each?.blocks.holdersOf(partition);
      if (holders?.length) return holders;
    }
    return cache?.blocks.has(partition) ? [] : undefined;
  }

  forTasks(node: PlanNode): Pick<Step, 'cache' | 'checkpointer'> {
    const cache = this.cacheOf(node);
    return {
      // The RDD may have been given a name since it was persisted.
      cache: cache && { spec: { ...cache.spec, label: node.label }, movingFrom: this.movingFrom(node)?.spec },
      checkpointer: this.pendingOf(node)?.location.resourceId,
    };
  }

  inputsBehind(node: PlanNode): InputVersion[] {
    const { checkpoint } = this.of(node);
    return 'inputs' in checkpoint ? checkpoint.inputs : [];
  }
}

export function cacheState(cache: Cache | undefined, from?: Cache): CacheState {
  if (!cache) return { state: 'none' };
  return from ? { state: 'moving', cache, from } : { state: 'kept', cache };
}
