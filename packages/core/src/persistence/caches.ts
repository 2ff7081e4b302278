import type { Executor, Executors } from '../driver/executors.js';
import type { PlanNode } from '../plan/node.js';
import type { BlockClaim } from '../protocol/messages.js';
import type { BlockId, BlockReport, CacheSpec, SharedCopy } from '../storage/block.js';
import { type BlockLocation, BlockLocations, type StoredBlocks } from '../storage/block-locations.js';
import type { DriverStores } from '../storage/driver-stores.js';
import { isNamedKey, namedCachePrefix } from '../storage/named-caches.js';
import { WeakValueMap } from '../support/weak-value-map.js';
import type { Naming } from './naming.js';

export interface CacheView {
  readonly spec: Readonly<CacheSpec>;
  readonly replication: number;
  /** Once an action has used it, its level is fixed. */
  readonly state: 'unused' | 'used' | 'freed';
  readonly blocks: StoredBlocks;
}

/** The blocks of one RDD at one level. It does not keep its RDD alive, so that it can be freed when the RDD is. */
export interface Cache extends CacheView {
  state: CacheView['state'];
  readonly naming: Naming | undefined;
  readonly blocks: BlockLocations;
}

type CacheRequest = Pick<CacheSpec, 'tiers' | 'essential'> & Pick<Cache, 'replication' | 'naming'>;

/** Makes and frees caches, and keeps track of their blocks as executors report them. */
export class Caches {
  readonly #executors: Pick<Executors, 'free'>;
  readonly #stores: Pick<DriverStores, 'delete'>;
  readonly #caches = new Map<string, Cache>();
  readonly #owners = new WeakValueMap<string, PlanNode>((id) => void this.free(this.#caches.get(id)));
  #created = 0;

  constructor(executors: Pick<Executors, 'free'>, stores: Pick<DriverStores, 'delete'>) {
    this.#executors = executors;
    this.#stores = stores;
  }

  get all(): Cache[] {
    return [...this.#caches.values()];
  }

  /** The RDDs that have a cache, and can still be reached. */
  get owners(): PlanNode[] {
    return [...new Set(this.#owners.values())];
  }

  get(id: string): Cache | undefined {
    return this.#caches.get(id);
  }

  create(node: PlanNode, { tiers, essential, replication, naming }: CacheRequest): Cache {
    const spec = { id: `rdd-${node.id}-${this.#created++}`, rddId: node.id, label: node.label, tiers, essential };
    const cache: Cache = { spec, replication, naming, state: 'unused', blocks: new BlockLocations() };
    this.#caches.set(spec.id, cache);
    this.#owners.set(spec.id, node);
    return cache;
  }

  markUsed(cache: Cache): void {
    if (cache.state === 'unused') cache.state = 'used';
  }

  /** An empty cache to take the place of this one. Its id is new, so a block that a task is still writing is not taken for its own. */
  renew(node: PlanNode, { spec, replication, naming, state }: Cache): Cache {
    const cache = this.create(node, { ...spec, replication, naming: naming?.renewed() });
    if (state === 'used') this.markUsed(cache);
    return cache;
  }

  /** Frees every copy. A named cache's blocks stay for other applications. Never rejects. */
  async free(cache: Cache | undefined): Promise<void> {
    if (!cache || cache.state === 'freed') return;
    const { spec, state, blocks } = cache;
    cache.state = 'freed';
    this.#caches.delete(spec.id);
    this.#owners.delete(spec.id);
    // A loop over an RDD fills a cache that its body has made, though no action has started since.
    if (state === 'used' || blocks.hasAny)
      await Promise.all([this.#executors.free({ caches: [spec.id] }), this.#stores.delete(ownSharedCopies(cache))]);
  }

  /** Frees the copies on executors, and leaves the cache in use. Never rejects. */
  async freeHeld({ spec, blocks }: Cache): Promise<void> {
    for (const partition of blocks.partitions)
      for (const holder of blocks.holdersOf(partition)) blocks.setHeld(partition, holder, []);
    await this.#executors.free({ caches: [spec.id] });
  }

  /** The shared blocks that this application has to keep alive. */
  sharedCopies(): SharedCopy[] {
    return this.all.flatMap(ownSharedCopies);
  }

  /** What a task that holds a block's lock is to do. */
  claimToCompute({ cacheId, partition }: BlockId): BlockClaim & { from: 'lineage' } {
    const cache = this.#caches.get(cacheId);
    if (!cache?.naming) return cache ? { from: 'lineage', store: true } : { from: 'lineage', store: false };
    const { name, ttlMs, settled } = cache.naming;
    if (!settled) return { from: 'lineage', store: false };
    return { from: 'lineage', store: true, named: { key: namedCachePrefix(name) + settled.texts[partition], ttlMs } };
  }

  /** Returns the cache if no executor held the block before. */
  update(executor: Executor, { cacheId, partition, copies, lackOfRoom }: BlockReport): Cache | undefined {
    const cache = this.#caches.get(cacheId);
    // The block was finished after its cache was freed.
    if (!cache && copies.length > 0) executor.channel.notify('free', { caches: [cacheId] });
    if (!cache) return undefined;
    const isNew = copies.length > 0 && cache.blocks.holdersOf(partition).length === 0;
    cache.blocks.setHeld(partition, executor.id, copies, lackOfRoom);
    return isNew ? cache : undefined;
  }

  addShared({ cacheId, partition, ...copy }: BlockId & SharedCopy): void {
    const cache = this.#caches.get(cacheId);
    this.#deleteUnlessNamed(cache ? cache.blocks.setShared(partition, copy) : copy);
  }

  forget({ blocks }: Cache, partition: number, location: BlockLocation): void {
    if (location.from === 'executor') blocks.setHeld(partition, location.executorId, []);
    else this.#deleteUnlessNamed(blocks.setShared(partition, undefined));
  }

  #deleteUnlessNamed(copy: SharedCopy | undefined): void {
    if (copy && !isNamedKey(copy.key)) void this.#stores.delete([copy]);
  }
}

function ownSharedCopies({ blocks }: Cache): SharedCopy[] {
  return [...blocks.shared.values()].filter(({ key }) => !isNamedKey(key));
}
