import type { PlanNode } from '../plan/node.js';
import type { Cache, Naming } from '../plan/stored.js';
import type { BlockClaim, BlockId, BlockReport } from '../protocol/messages.js';
import type { CacheSpec } from '../protocol/stage.js';
import { isNamedKey, namedCachePrefix } from '../storage/keys.js';
import { remember } from '../support/memo.js';
import { WeakValueMap } from '../support/weak-value-map.js';
import type { DriverStores } from './driver-stores.js';
import type { Executor, Executors } from './executors.js';

/** Where each cached block is. */
export class Caches {
  readonly #executors: Executors;
  readonly #stores: DriverStores;
  readonly #caches = new Map<string, Cache>();
  readonly #owners = new WeakValueMap<string, PlanNode>((id) => void this.free(this.#caches.get(id)));
  #created = 0;

  constructor(executors: Executors, stores: DriverStores) {
    this.#executors = executors;
    this.#stores = stores;
  }

  get all(): Cache[] {
    return [...this.#caches.values()];
  }

  /** How many there have been. */
  get created(): number {
    return this.#created;
  }

  /** The RDDs that have a cache, and can still be reached. */
  get owners(): PlanNode[] {
    return [...new Set(this.#owners.values())];
  }

  get(id: string): Cache | undefined {
    return this.#caches.get(id);
  }

  create(
    node: PlanNode,
    { tiers, essential }: Pick<CacheSpec, 'tiers' | 'essential'>,
    replication: number,
    named?: Naming,
  ): Cache {
    const spec = { id: `rdd-${node.id}-${this.#created++}`, rddId: node.id, label: node.label, tiers, essential };
    const cache: Cache = { spec, replication, named, used: false, copies: new Map(), shared: new Map(), evictions: 0 };
    this.#caches.set(spec.id, cache);
    this.#owners.set(spec.id, node);
    return cache;
  }

  /** Frees every copy. A named cache's blocks stay for other applications. Never rejects. */
  async free(cache: Cache | undefined): Promise<void> {
    if (!cache || !this.#caches.delete(cache.spec.id)) return;
    this.#owners.delete(cache.spec.id);
    if (cache.used)
      await Promise.all([
        this.#executors.free({ caches: [cache.spec.id] }),
        this.#stores.delete('offHeap', ownKeys(cache)),
      ]);
  }

  /** The off-heap blocks that this application has to keep alive. */
  sharedKeys(): string[] {
    return this.all.flatMap(ownKeys);
  }

  /** Where a task on `asker` can read a block, if it is stored at all. */
  locate({ cacheId, partition }: BlockId, asker: Executor): BlockClaim | undefined {
    const cache = this.#caches.get(cacheId);
    const copies = [...(cache?.copies.get(partition) ?? [])];
    const [executorId, sizes] = copies.find(([holder]) => holder === asker.id) ?? copies[0] ?? [];
    if (executorId !== undefined) return { from: 'executor', executorId, size: sizes?.memory ?? sizes?.disk ?? 0 };
    const shared = cache?.shared.get(partition);
    return shared && { from: 'shared', ...shared };
  }

  /** What a task that holds a block's lock is to do. */
  claimToCompute({ cacheId, partition }: BlockId): BlockClaim & { from: 'lineage' } {
    const cache = this.#caches.get(cacheId);
    const fingerprint = cache?.named?.fingerprints?.[partition];
    if (!cache || (cache.named && !fingerprint)) return { from: 'lineage', store: false };
    const named = cache.named && { key: namedCachePrefix(cache.named.name) + fingerprint, ttlMs: cache.named.ttlMs };
    return { from: 'lineage', store: true, named };
  }

  /** Returns the cache if the block is new to it. */
  update(executor: Executor, { cacheId, partition, memory, disk, evicted }: BlockReport): Cache | undefined {
    const cache = this.#caches.get(cacheId);
    const isHeld = memory !== undefined || disk !== undefined;
    // The block was finished after its cache was freed.
    if (!cache && isHeld) executor.channel.notify('free', { caches: [cacheId] });
    if (!cache) return undefined;
    const isNew = isHeld && !cache.copies.has(partition);
    if (evicted) cache.evictions++;
    if (isHeld) remember(cache.copies, partition, () => new Map()).set(executor.id, { memory, disk });
    else forgetCopy(cache, partition, executor.id);
    return isNew ? cache : undefined;
  }

  addShared({ cacheId, partition, key, size }: BlockId & { key: string; size: number }): void {
    const cache = this.#caches.get(cacheId);
    const surplus = cache ? cache.shared.get(partition)?.key : key;
    cache?.shared.set(partition, { key, size });
    if (surplus && !isNamedKey(surplus)) void this.#stores.delete('offHeap', [surplus]);
  }

  forget({ cacheId, partition }: BlockId, holder: string | undefined): void {
    const cache = this.#caches.get(cacheId);
    const shared = cache?.shared.get(partition);
    if (cache && holder !== undefined) forgetCopy(cache, partition, holder);
    else if (shared && cache?.shared.delete(partition) && !cache.named)
      void this.#stores.delete('offHeap', [shared.key]);
  }

  executorLost(executorId: string): void {
    for (const cache of this.#caches.values())
      for (const partition of cache.copies.keys()) forgetCopy(cache, partition, executorId);
  }
}

function forgetCopy({ copies }: Cache, partition: number, executorId: string): void {
  copies.get(partition)?.delete(executorId);
  if (copies.get(partition)?.size === 0) copies.delete(partition);
}

function ownKeys({ shared, named }: Cache): string[] {
  return named ? [] : [...shared.values()].map(({ key }) => key);
}
