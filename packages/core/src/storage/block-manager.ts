import type { BlockCodec } from '../codec/block-codec.js';
import type { Rows } from '../columns/column-rows.js';
import type { Decoder } from '../columns/decoders.js';
import { forEachLimited, ignore } from '../support/async.js';
import { messageOf } from '../support/errors.js';
import { remember } from '../support/remember.js';
import type { BlockId, BlockReport, BlockReports, CacheSpec, SharedCopy } from './block.js';
import { BlockFill } from './block-fill.js';
import type { ExecutorStores } from './executor-stores.js';
import { TIER_KINDS } from './tiers/kinds.js';
import { MemoryTier } from './tiers/memory-tier.js';
import { splitAtBackup } from './tiers/resolve.js';
import type { Slot, Tier } from './tiers/slots.js';
import { readStored, StoreTier } from './tiers/store-tier.js';
import {
  type BlockTier,
  type Copy,
  type Fill,
  type LocalBlock,
  type NewBlock,
  type TierChain,
  type TierOwner,
  toBoth,
} from './tiers/tier.js';

/** Keeps track of one executor's cached blocks, and moves them along their tiers. */
export class BlockManager implements TierOwner {
  readonly stores: ExecutorStores;
  readonly codec: BlockCodec;
  readonly reports: BlockReports;
  readonly #tiers = new Map<Slot, BlockTier>();
  readonly #caches = new Map<string, Map<number, LocalBlock>>();

  constructor(stores: ExecutorStores, codec: BlockCodec, reports: BlockReports) {
    this.stores = stores;
    this.codec = codec;
    this.reports = reports;
  }

  /** The block with its fastest copy, leaving out any whose records have been changed since they were stored. */
  find({ cacheId, partition }: BlockId): { block: LocalBlock; copy: Copy } | undefined {
    const block = this.#caches.get(cacheId)?.get(partition);
    if (!block) return undefined;
    this.#dropChangedCopies(block);
    const [fastest] = copiesOf(block);
    return fastest && { block, copy: fastest.copy };
  }

  /** Starts to store a block that is being computed: in the first of its tiers that takes it, and in its backup. */
  fill(block: NewBlock): Fill {
    const { own, backup } = splitAtBackup(block.cache.tiers);
    // A function may change cached objects unnoticed. So a copy that is made of them later must not serve other runs.
    const named = own[0].form === 'objects' ? undefined : block.named;
    Object.assign(this.#entryOf(block), { named, hasBackup: false });
    const inOwn = this.#fillIn(own, block);
    // The backup is finished first, so that the copy in memory can be evicted as soon as it is there.
    return backup.length > 0 ? toBoth(this.#fillBackup(backup, block), inOwn) : inOwn;
  }

  /** Starts to store a copy of another executor's block. */
  fillReplica(block: NewBlock, hasBackup: boolean): Fill {
    this.#entryOf(block).hasBackup = hasBackup;
    return this.#fillIn(splitAtBackup(block.cache.tiers).own, block);
  }

  /** For a copy of `size` bytes that is being read: a fill that moves the block up into memory, if there is room. */
  promote(cache: CacheSpec, partition: number, size: number): Fill | undefined {
    const [first] = cache.tiers;
    const known = this.#caches.get(cache.id)?.get(partition);
    const needed = Math.max(size, known?.leastMemory ?? 0);
    if (known?.copies.has(first.slot) || !this.#tierAt(first.slot).hasRoomFor(needed)) return undefined;
    return this.#fillIn([first], { cache, partition, onlyIfRoom: true });
  }

  /** The same for a copy in a shared store. */
  promoteShared(cache: CacheSpec, partition: number, size: number): Fill | undefined {
    const fill = this.promote(cache, partition, size);
    if (fill) this.#entryOf({ cache, partition }).hasBackup = true;
    return fill;
  }

  /** For a block that is being read: a fill that makes the backup which was refused before. That refusal has warned already. */
  retryBackup(block: LocalBlock): Fill | undefined {
    const { backup } = splitAtBackup(block.cache.tiers);
    if (backup.length === 0 || block.hasBackup) return undefined;
    return new BlockFill(block.cache, this.#chain(block, backup.slice(0, 1)).storeRecords(), ignore);
  }

  readShared<T extends Rows>({ slot, key }: SharedCopy, decode: Decoder<T>, signal: AbortSignal): AsyncIterable<T> {
    return readStored(this, slot, key, decode, signal);
  }

  addCopy(newBlock: NewBlock, slot: Slot, copy: Copy): LocalBlock {
    const block = this.#entryOf(newBlock);
    block.computeMs = newBlock.computing?.ms ?? block.computeMs;
    void removeCopy(block, slot);
    block.copies.set(slot, copy);
    this.#report(block);
    return block;
  }

  addSharedCopy(block: NewBlock, copy: SharedCopy): void {
    this.#entryOf(block).hasBackup = true;
    this.reports.sharedBlockStored({ cacheId: block.cache.id, partition: block.partition, ...copy });
  }

  outgrew(block: NewBlock, bytes: number): void {
    const entry = Object.assign(this.#entryOf(block), { leastMemory: bytes });
    if (!block.onlyIfRoom) this.#report(entry, 'refused');
  }

  /** The copy goes only after a lower tier has the block, or has refused it. */
  async evict(block: LocalBlock, slot: Slot): Promise<void> {
    this.#dropChangedCopies(block);
    const copy = block.copies.get(slot);
    if (!copy) return;
    const { tiers, essential } = block.cache;
    const below = tiers.slice(tiers.findIndex((tier) => tier.slot === slot) + 1);
    const fill = block.copies.size > 1 || block.hasBackup ? undefined : this.#chain(block, below).storeBytes();
    try {
      if (fill) for await (const chunk of (await copy.chunks()) ?? []) await fill.add([chunk]);
      await fill?.finish();
    } catch (error) {
      await fill?.abort();
      if (essential) return;
      this.#warnNotStored(block.cache, error);
    }
    if (block.readers > 0) return;
    void removeCopy(block, slot);
    this.#report(block, 'evicted');
  }

  /** Takes a block out of the budget, to make room for another form of it. Returns a function that puts it back. */
  setAside(block: LocalBlock): () => void {
    const [fastest] = copiesOf(block);
    const putBack = fastest?.copy.setAside?.();
    if (!putBack) return ignore;
    return () => {
      if (block.copies.get(fastest.slot) !== fastest.copy || putBack()) return;
      void removeCopy(block, fastest.slot);
      this.#report(block, 'evicted');
    };
  }

  /** Drops a copy whose records have been changed in place. */
  checkUnchanged({ cacheId, partition }: BlockId): void {
    const block = this.#caches.get(cacheId)?.get(partition);
    if (block) this.#dropChangedCopies(block);
  }

  #dropChangedCopies(block: LocalBlock): void {
    for (const [slot, copy] of block.copies) {
      if (!copy.hasChanged()) continue;
      void removeCopy(block, slot);
      this.#report(block);
      this.warnChanged(block.cache);
    }
  }

  warnChanged({ id, label }: CacheSpec): void {
    const message =
      `A function changed cached records of ${label} in place, so that copy was dropped. ` +
      'Return new records instead, or persist at a serialized level such as MEMORY_ONLY_SER.';
    this.reports.warn({ code: 'CACHED_RECORDS_CHANGED', message, topic: `changed/${id}` });
  }

  async drop(block: LocalBlock): Promise<void> {
    const removed = removeCopies(block);
    this.#report(block);
    await removed;
  }

  async dropCache(cacheId: string): Promise<void> {
    const blocks = [...(this.#caches.get(cacheId)?.values() ?? [])];
    this.#caches.delete(cacheId);
    // Memory is freed at once, so that nothing is evicted for want of it while the stores are being cleared.
    for (const block of blocks)
      for (const slot of block.copies.keys()) if (TIER_KINDS[slot].keeps === 'onHeap') void removeCopy(block, slot);
    await forEachLimited(blocks, 8, removeCopies);
  }

  /** Gives up a copy in `slot` that can be recomputed, for something that cannot wait. Returns whether there was one. */
  async makeRoomIn(slot: Slot): Promise<boolean> {
    for (const blocks of this.#caches.values()) {
      for (const block of blocks.values()) {
        if (!block.copies.has(slot) || block.readers > 0 || block.cache.essential) continue;
        await removeCopy(block, slot);
        this.#report(block, 'evicted');
        return true;
      }
    }
    return false;
  }

  #entryOf({ cache, partition }: NewBlock): LocalBlock {
    const blocks = remember(this.#caches, cache.id, () => new Map<number, LocalBlock>());
    const nothingKnown = { readers: 0, hasBackup: false, computeMs: 0, leastMemory: 0 };
    return remember(blocks, partition, () => ({ cache, partition, copies: new Map(), ...nothingKnown }));
  }

  #fillIn(tiers: Tier[], block: NewBlock): Fill {
    const { cache } = block;
    return new BlockFill(cache, this.#chain(block, tiers).storeRecords(), (error) => this.#warnNotStored(cache, error));
  }

  #fillBackup(tiers: Tier[], block: NewBlock): Fill {
    const { cache } = block;
    const chain = this.#chain(block, tiers);
    return new BlockFill(cache, chain.storeRecords(), (error) => {
      const message = `A partition of ${cache.label} could not be stored ${chain.where}, so it lasts only while it is in memory. ${messageOf(error)}`;
      this.reports.warn({ code: 'BLOCK_NOT_STORED', message, topic: `no-backup/${cache.id}` });
    });
  }

  #chain(block: NewBlock, tiers: Tier[]): TierChain {
    const slot = tiers.at(0)?.slot;
    const below = (): TierChain => this.#chain(block, tiers.slice(1));
    return {
      where: slot && TIER_KINDS[slot].where,
      storeRecords: () => slot && this.#tierAt(slot).storeRecords(block, below()),
      storeBytes: () => slot && this.#tierAt(slot).storeBytes(block, below()),
    };
  }

  #tierAt(slot: Slot): BlockTier {
    const TierClass = TIER_KINDS[slot].keeps === 'onHeap' ? MemoryTier : StoreTier;
    return remember(this.#tiers, slot, () => new TierClass(slot, this));
  }

  #warnNotStored({ id, label }: CacheSpec, error: unknown): void {
    const message = `A partition of ${label} could not be stored, and will be recomputed when it is needed. ${messageOf(error)}`;
    this.reports.warn({ code: 'BLOCK_NOT_STORED', message, topic: `not-stored/${id}` });
  }

  #report(block: LocalBlock, lackOfRoom?: BlockReport['lackOfRoom']): void {
    const copies = copiesOf(block).map(({ slot, copy }) => ({ slot, size: copy.size }));
    this.reports.blockChanged({ cacheId: block.cache.id, partition: block.partition, copies, lackOfRoom });
  }
}

/** Fastest first. */
function copiesOf({ cache, copies }: LocalBlock): { slot: Slot; copy: Copy }[] {
  return cache.tiers.flatMap(({ slot }) => {
    const copy = copies.get(slot);
    return copy ? { slot, copy } : [];
  });
}

async function removeCopy({ copies }: LocalBlock, slot: Slot): Promise<void> {
  const copy = copies.get(slot);
  copies.delete(slot);
  await copy?.remove();
}

function removeCopies(block: LocalBlock): Promise<unknown> {
  return Promise.all([...block.copies.keys()].map((slot) => removeCopy(block, slot)));
}
