import type { BlockCodec } from '../codec/block-codec.js';
import type { BlockId, DriverCalls } from '../protocol/messages.js';
import type { CacheSpec } from '../protocol/stage.js';
import { SHARED_TTL_MS } from '../storage/keys.js';
import { Pipe } from '../storage/pipe.js';
import { forEachLimited, ignore } from '../support/async.js';
import { messageOf } from '../support/errors.js';
import { remember } from '../support/memo.js';
import type { ExecutorStores } from './executor-stores.js';
import type { HeldBlock } from './held-block.js';

/** This executor's copy of one cached partition. */
export interface LocalBlock {
  cache: CacheSpec;
  partition: number;
  memory?: { held: HeldBlock; size: number; key: string };
  disk?: { key: string; size: number };
  readers: number;
}

/** A block on its way into a store of bytes. `commit` ends it and makes it known. */
export interface StoreWrite {
  pipe: Pipe<void>;
  commit(): Promise<void>;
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

  /** Starts a write to the first tier below memory, passing over one that is known to be down. */
  beginWrite(cache: CacheSpec, partition: number, named?: { key: string; ttlMs?: number }): StoreWrite | undefined {
    const slots = cache.tiers.flatMap(({ slot }) => (slot === 'memory' ? [] : [slot]));
    const slot = slots.find((each) => this.stores[each]?.available) ?? slots[0];
    const store = slot && this.stores[slot];
    if (!store) return undefined;
    const name = `${cache.id}/${partition}`;
    const shared = slot === 'offHeap' && (named ?? { key: this.stores.newSharedKey(name), ttlMs: SHARED_TTL_MS });
    const key = shared ? shared.key : this.stores.newKey(name);
    const pipe = new Pipe((chunks) => store.put(key, chunks, shared ? { ttlMs: shared.ttlMs } : undefined));
    const commit = async (): Promise<void> => {
      await pipe.end();
      if (shared) return this.#reports.sharedBlockStored({ cacheId: cache.id, partition, key, size: pipe.size });
      const block = this.#blockAt(cache, partition);
      void this.#forgetDisk(block);
      block.disk = { key, size: pipe.size };
      this.stores.diskUsed += pipe.size;
      this.#report(block);
    };
    return { pipe, commit };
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
    const blocks = [...this.#caches.values()].flatMap((partitions) => [...partitions.values()]);
    const block = blocks.find(({ disk, readers, cache }) => disk && readers === 0 && !cache.essential);
    if (!block) return false;
    await this.#forgetDisk(block);
    this.#report(block, true);
    return true;
  }

  /** Frees the block's share of the budget, without telling the driver. */
  forgetMemory(block: LocalBlock): void {
    if (block.memory) this.stores.memory.remove(block.memory.key);
    block.memory = undefined;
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
      if (write) for (const chunk of block.memory.held.chunks()) await write.pipe.write([chunk]);
      await write?.commit();
    } catch (error) {
      await write?.pipe.abort(error);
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
