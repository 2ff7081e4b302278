// The changes of an RDD's storage level, and the rules that they follow.
import { inputOf } from '../operators/table.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { StorageLevel } from '../storage/storage-level.js';
import { checkCanBeNamed, resolveTiers, withDisk } from '../storage/tiers/resolve.js';
import type { Stores } from '../storage/tiers/slots.js';
import { AfterglowError } from '../support/errors.js';
import type { Cache, Caches } from './caches.js';
import { type Name, Naming } from './naming.js';
import { cacheState, type States } from './states.js';

export class Levels {
  readonly #states: States;
  readonly #caches: Caches;
  readonly #stores: Stores;
  readonly #onChanged: (node: PlanNode) => void;

  constructor(states: States, caches: Caches, stores: Stores, onChanged: (node: PlanNode) => void) {
    this.#states = states;
    this.#caches = caches;
    this.#stores = stores;
    this.#onChanged = onChanged;
  }

  persist(node: PlanNode, level: StorageLevel, name: Name | undefined): void {
    const tiers = resolveTiers(level, this.#stores);
    if (name) checkCanBeNamed(level, tiers);
    const { level: current, checkpoint } = this.#states.of(node);
    const cache = this.#states.cacheOf(node);
    if (level.equals(current) && (!name || cache?.naming?.isFor(name))) return;
    if (cache?.state === 'used' && !current.equals(StorageLevel.NONE)) {
      throw new AfterglowError(
        'LEVEL_CONFLICT',
        `${node.label} is already persisted at ${current}, and has been used. Call unpersist() first, or move its partitions with migrate().`,
      );
    }
    // A local checkpoint keeps the blocks that it has.
    if (cache?.state === 'used' && cache.spec.essential) {
      this.#states.change(node, { level });
      return;
    }

    const isLocalCheckpoint = checkpoint.state === 'pendingLocally';
    const actual = isLocalCheckpoint ? withDisk(level, this.#stores) : level;
    const replacement = this.#newCache(node, actual, isLocalCheckpoint, isLocalCheckpoint ? undefined : name);
    this.#states.change(node, { level: actual, caching: cacheState(replacement, this.#states.movingFrom(node)) });
    void this.#caches.free(cache);
  }

  /** In memory if there is a store for that, and on disk. */
  persistWithDisk(node: PlanNode): void {
    this.persist(node, withDisk(StorageLevel.NONE, this.#stores), undefined);
  }

  get hasDisk(): boolean {
    return Boolean(this.#stores.disk);
  }

  /** For an RDD of our own that one action reads twice. It avoids the memory that the user's caches are in. Returns what frees it. */
  keepForNow(node: PlanNode): () => Promise<void> {
    const { disk, memory } = this.#stores;
    if (disk || memory) this.persist(node, disk ? StorageLevel.DISK_ONLY : StorageLevel.MEMORY_ONLY_SER, undefined);
    const cache = this.#states.cacheOf(node);
    return () => {
      this.#states.change(node, { level: StorageLevel.NONE, caching: { state: 'none' } });
      return this.#caches.free(cache);
    };
  }

  /** The level is reset at once. The promise settles when the copies are freed, and never rejects. */
  async unpersist(node: PlanNode): Promise<void> {
    const [cache, former] = [this.#states.cacheOf(node), this.#states.movingFrom(node)];
    this.#states.change(node, { level: StorageLevel.NONE });
    if (!cache || cache.spec.essential) return;
    for (const { operator } of lineageOf([node])) inputOf(operator)?.unpersisted();
    this.#states.change(node, { caching: { state: 'none' } });
    this.#onChanged(node);
    await Promise.all([this.#caches.free(former), this.#caches.free(cache)]);
  }

  /** `move` runs a job that reads each of these partitions where it is, and so stores it at the new level. */
  async migrate(node: PlanNode, level: StorageLevel, move: (partitions: number[]) => Promise<unknown>): Promise<void> {
    const before = this.#states.of(node);
    if (resolveTiers(level, this.#stores).length === 0) return this.unpersist(node);
    if (level.equals(before.level)) return;
    if (before.caching.state === 'moving') {
      throw new AfterglowError(
        'LEVEL_CONFLICT',
        `${node.label} is already moving to another level. Wait until that migrate() or localCheckpoint() has finished.`,
      );
    }
    const former = this.#states.cacheOf(node);
    const essential = former?.spec.essential ?? false;
    const cache = this.#newCache(node, essential ? withDisk(level, this.#stores) : level, essential);
    const partitions = former?.blocks.partitions.sort((a, b) => a - b) ?? [];
    this.#states.change(node, { level, caching: cacheState(cache, former) });
    // Something else may end the move meanwhile, such as `unpersist`.
    const isMoving = (): boolean => this.#states.movingFrom(node) === former;
    let surplus = former;
    try {
      if (partitions.length > 0) await move(partitions);
      if (isMoving()) this.#states.change(node, { caching: cacheState(this.#states.cacheOf(node)) });
    } catch (error) {
      // The old copies are whole, so the RDD stays as it was.
      if (isMoving()) {
        surplus = this.#states.cacheOf(node);
        this.#states.change(node, { level: before.level, caching: before.caching });
      }
      throw error;
    } finally {
      await this.#caches.free(surplus);
    }
  }

  /** Has the next action move the RDD into a cache that may not lose a block. */
  localCheckpoint(node: PlanNode): void {
    if (this.#states.checkpointOf(node) !== 'none') return;
    const level = withDisk(this.#states.levelOf(node), this.#stores);
    const former = this.#states.cacheOf(node);
    // Tasks would fill a cache that they are moving from, so one that has never had a block just goes.
    const isNew = former?.state === 'unused' && !former.blocks.hasAny;
    this.#states.change(node, {
      level,
      caching: cacheState(this.#newCache(node, level, true), isNew ? undefined : former),
      checkpoint: { state: 'pendingLocally' },
    });
    if (isNew) void this.#caches.free(former);
  }

  #newCache(node: PlanNode, level: StorageLevel, essential: boolean, name?: Name): Cache | undefined {
    const tiers = resolveTiers(level, this.#stores);
    this.#onChanged(node);
    if (tiers.length === 0) return undefined;
    const { replication } = level;
    return this.#caches.create(node, { tiers, essential, replication, naming: name && new Naming(name) });
  }
}
