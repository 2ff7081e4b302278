import type { BlockCodec } from '../codec/block-codec.js';
import type { BlockStore } from '../contracts/block-store.js';
import type { BlockId, DriverCalls } from '../protocol/messages.js';
import type { CacheSpec } from '../protocol/stage.js';
import { SHARED_TTL_MS } from '../storage/keys.js';
import type { Tier } from '../storage/tiers.js';
import { forEachLimited, ignore } from '../support/async.js';
import { messageOf } from '../support/errors.js';
import { remember } from '../support/memo.js';
import type { ExecutorStores } from './executor-stores.js';
import type { HeldBlock } from './held-block.js';
import { type StoreWrite, withFallback, writeTo } from './store-write.js';

/** This executor's copy of one cached partition. */
export interface LocalBlock {
  cache: CacheSpec;
  partition: number;
  memory?: { held: HeldBlock; size: number; key: string };
  disk?: { key: string; size: number };
  readers: number;
}

/** Where an off-heap block goes. */
export interface SharedPlace {
  key: string;
  ttlMs?: number;
}

export type BlockReports = Pick<DriverCalls, 'blockChanged' | 'sharedBlockStored' | 'warn'>;

/** Keeps track of one executor's cached blocks, and moves them down their tiers. */
export class BlockManager {
  readonly stores: ExecutorStores;
  readonly codec: BlockCodec;
  readonly #reports: BlockReports;
  readonly #caches = new Map<string, Map<number, LocalBlock>>();

  constructor(stores: ExecutorStores, codec: BlockCodec, reports: BlockReports) {
    this.stores = stores;
    this.codec = codec;
    this.#reports = reports;
  }

  /** The block, unless its records have been changed since they were stored. */
  find({ cacheId, partition }: BlockId): LocalBlock | undefined {
    const block = this.#caches.get(cacheId)?.get(partition);
    if (block) this.checkUnchanged(block);
    return block?.memory || block?.disk ? block : undefined;
  }

  /** Takes over `size` bytes that the caller has reserved. */
  admit(cache: CacheSpec, partition: number, held: HeldBlock, size: number, owner = ownerOf(cache)): LocalBlock {
    const block = this.#blockAt(cache, partition);
    this.forgetMemory(block);
    const memory = { held, size, key: `${cache.id}/${partition}` };
    block.memory = memory;
    this.stores.memory.admit({
      key: memory.key,
      owner,
      isCached: true,
      size,
      isEvictable: () => block.memory === memory && block.readers === 0,
      evict: () => this.#evict(block),
    });
    this.#report(block);
    return block;
  }

  /**
   * Takes a block out of the budget, so that there is room for another form of it. The function that is returned puts
   * it back if it still fits, where the other forms may evict it.
   */
  setAside(block: LocalBlock): () => void {
    const { cache, partition, memory } = block;
    if (!memory) return ignore;
    this.stores.memory.remove(memory.key);
    return () => {
      if (block.memory !== memory) return;
      if (this.stores.memory.tryReserve(memory.size)) this.admit(cache, partition, memory.held, memory.size, cache.id);
      else {
        this.forgetMemory(block);
        this.#report(block, true);
      }
    };
  }

  /** Starts a write to the first tier below memory that takes the block. */
  beginWrite(cache: CacheSpec, partition: number, named?: SharedPlace): StoreWrite | undefined {
    const uses = (slot: Tier['slot']): boolean => cache.tiers.some((tier) => tier.slot === slot);
    const toDisk = (): StoreWrite => this.#writeToDisk(cache, partition);
    if (!uses('offHeap')) return uses('disk') ? toDisk() : undefined;
    const offHeap = this.#writeOffHeap(cache, partition, named);
    if (!uses('disk')) return offHeap;
    return withFallback(offHeap, toDisk, (refusal) => {
      const message = `A partition of ${cache.label} could not be stored off-heap, and is kept on disk. ${messageOf(refusal)}`;
      this.#reports.warn({ code: 'BLOCK_NOT_STORED', message, topic: `fell-to-disk/${cache.id}` });
    });
  }

  checkUnchanged(block: LocalBlock): void {
    if (!block.memory?.held.hasChanged()) return;
    this.forgetMemory(block);
    this.#report(block);
    this.warnChanged(block.cache);
  }

  warnChanged({ id, label }: CacheSpec): void {
    const message =
      `A function changed cached records of ${label} in place, so that copy was dropped. ` +
      'Return new records instead, or persist at a serialized level such as MEMORY_ONLY_SER.';
    this.#reports.warn({ code: 'CACHED_RECORDS_CHANGED', message, topic: `changed/${id}` });
  }

  warnNotStored({ id, label }: CacheSpec, error: unknown): void {
    const message = `A partition of ${label} could not be stored, and will be recomputed when it is needed. ${messageOf(error)}`;
    this.#reports.warn({ code: 'BLOCK_NOT_STORED', message, topic: `not-stored/${id}` });
  }

  async drop(block: LocalBlock): Promise<void> {
    this.forgetMemory(block);
    const deleted = this.#forgetDisk(block);
    this.#report(block);
    await deleted;
  }

  async dropCache(cacheId: string): Promise<void> {
    const blocks = [...(this.#caches.get(cacheId)?.values() ?? [])];
    this.#caches.delete(cacheId);
    for (const block of blocks) this.forgetMemory(block);
    await forEachLimited(blocks, 8, (block) => this.#forgetDisk(block));
  }

  /** Gives up a block on disk that can be recomputed, for something that cannot wait. Returns whether there was one. */
  async makeRoomOnDisk(): Promise<boolean> {
    for (const blocks of this.#caches.values()) {
      for (const block of blocks.values()) {
        if (!block.disk || block.readers > 0 || block.cache.essential) continue;
        await this.#forgetDisk(block);
        this.#report(block, true);
        return true;
      }
    }
    return false;
  }

  /** Frees the block's share of the budget, without telling the driver. */
  forgetMemory(block: LocalBlock): void {
    if (block.memory) this.stores.memory.remove(block.memory.key);
    block.memory = undefined;
  }

  #writeOffHeap({ id: cacheId }: CacheSpec, partition: number, named: SharedPlace | undefined): StoreWrite {
    const { key, ttlMs } = named ?? { key: this.stores.newSharedKey(`${cacheId}/${partition}`), ttlMs: SHARED_TTL_MS };
    return writeTo(this.stores.offHeap as BlockStore, key, ttlMs, (size) =>
      this.#reports.sharedBlockStored({ cacheId, partition, key, size }),
    );
  }

  #writeToDisk(cache: CacheSpec, partition: number): StoreWrite {
    const key = this.stores.newKey(`${cache.id}/${partition}`);
    return writeTo(this.stores.disk as BlockStore, key, undefined, (size) => {
      const block = this.#blockAt(cache, partition);
      void this.#forgetDisk(block);
      block.disk = { key, size };
      this.stores.diskUsed += size;
      this.#report(block);
    });
  }

  async #forgetDisk(block: LocalBlock): Promise<void> {
    const { disk } = block;
    if (!disk) return;
    block.disk = undefined;
    this.stores.diskUsed -= disk.size;
    await this.stores.disk?.delete(disk.key).catch(ignore);
  }

  /** The memory copy goes only after the next tier has the block, or has refused it. */
  async #evict(block: LocalBlock): Promise<void> {
    this.checkUnchanged(block);
    if (!block.memory) return;
    const write = block.disk ? undefined : this.beginWrite(block.cache, block.partition);
    try {
      if (write) for (const chunk of block.memory.held.chunks()) await write.write([chunk]);
      await write?.commit();
    } catch (error) {
      await write?.abort();
      if (block.cache.essential) return;
      this.warnNotStored(block.cache, error);
    }
    if (block.readers > 0) return;
    this.forgetMemory(block);
    this.#report(block, true);
  }

  #blockAt(cache: CacheSpec, partition: number): LocalBlock {
    const blocks = remember(this.#caches, cache.id, () => new Map<number, LocalBlock>());
    return remember(blocks, partition, () => ({ cache, partition, readers: 0 }));
  }

  #report({ cache, partition, memory, disk }: LocalBlock, evicted?: boolean): void {
    this.#reports.blockChanged({ cacheId: cache.id, partition, memory: memory?.size, disk: disk?.size, evicted });
  }
}

export function ownerOf({ rddId }: CacheSpec): string {
  return `rdd-${rddId}`;
}
