import type { Batch } from '../../codec/block-codec.js';
import type { CacheSpec } from '../block.js';
import { takeInMs } from '../eviction.js';
import { type HeldBlock, holdBytes, holdObjects } from './held-block.js';
import type { Slot } from './slots.js';
import {
  type BlockTier,
  type Chunks,
  type Copy,
  type Fill,
  type NewBlock,
  type TierChain,
  type TierOwner,
  withEncoder,
} from './tier.js';

/** Keeps blocks on the executor's heap, within its budget. */
export class MemoryTier implements BlockTier {
  readonly #slot: Slot;
  readonly #owner: TierOwner;

  constructor(slot: Slot, owner: TierOwner) {
    this.#slot = slot;
    this.#owner = owner;
  }

  storeRecords(block: NewBlock, below: TierChain): Fill {
    const { codec } = this.#owner;
    if (!block.cache.tiers.some(({ slot, form }) => slot === this.#slot && form === 'objects'))
      return withEncoder(codec, this.storeBytes(block, below));
    return new MemoryFill<Batch>(this.#slot, this.#owner, block, holdObjects(codec), () => below.storeRecords());
  }

  storeBytes(block: NewBlock, below: TierChain): Fill<Chunks> {
    return new MemoryFill(this.#slot, this.#owner, block, holdBytes(this.#owner.codec), () => below.storeBytes());
  }

  hasRoomFor(size: number): boolean {
    return this.#owner.stores.budget.freeBytes > size;
  }
}

/** Builds a block in memory while the budget lasts, and from then on in the tier below. */
class MemoryFill<Part> implements Fill<Part> {
  readonly #slot: Slot;
  readonly #owner: TierOwner;
  readonly #block: NewBlock;
  readonly #beginBelow: () => Fill<Part> | undefined;
  #held: HeldBlock<Part> | undefined;
  #below: Fill<Part> | undefined;
  #reserved = 0;

  constructor(
    slot: Slot,
    owner: TierOwner,
    block: NewBlock,
    held: HeldBlock<Part>,
    beginBelow: () => Fill<Part> | undefined,
  ) {
    this.#slot = slot;
    this.#owner = owner;
    this.#block = block;
    this.#held = held;
    this.#beginBelow = beginBelow;
    owner.stores.budget.missed(keyOf(block, slot));
  }

  get active(): boolean {
    return this.#held !== undefined || this.#below?.active === true;
  }

  async add(part: Part): Promise<void> {
    if (this.#below) await this.#below.add(part);
    else if (this.#held && !(await this.#reserve(this.#held.add(part)))) await this.#overflow();
  }

  async finish(): Promise<void> {
    const held = this.#takeHeld();
    if (!held) return this.#below?.finish();
    held.seal();
    admit(this.#slot, this.#owner, this.#block, held, this.#reserved);
    this.#reserved = 0;
  }

  async abort(): Promise<void> {
    const below = this.#below;
    this.#held = undefined;
    this.#below = undefined;
    this.#release();
    await below?.abort();
  }

  async #reserve(bytes: number): Promise<boolean> {
    const { budget } = this.#owner.stores;
    const block = this.#block;
    const size = this.#reserved + bytes;
    const owner = ownerOf(block.cache);
    const newcomer = { key: keyOf(block, this.#slot), owner, size, restoreMs: restoreMs(block, size) };
    const granted =
      budget.tryReserve(bytes) ||
      (!block.onlyIfRoom && size <= budget.maxBytes && (await budget.reserve(bytes, { owner, newcomer })));
    if (granted) this.#reserved += bytes;
    else this.#owner.outgrew(block, size);
    // The task may have been cancelled during an eviction.
    if (!this.#held) this.#release();
    return granted;
  }

  async #overflow(): Promise<void> {
    const held = this.#takeHeld();
    if (held && !this.#block.onlyIfRoom) this.#below = this.#beginBelow();
    if (held && this.#below) for (const part of held.takeParts()) await this.#below?.add(part);
    this.#release();
  }

  /** Stops collecting in memory, and gives what is there. Gives nothing if a user's function has changed its records. */
  #takeHeld(): HeldBlock<Part> | undefined {
    const held = this.#held;
    this.#held = undefined;
    if (!held?.hasChanged()) return held;
    this.#owner.warnChanged(this.#block.cache);
    return undefined;
  }

  #release(): void {
    this.#owner.stores.budget.release(this.#reserved);
    this.#reserved = 0;
  }
}

/** Turns `size` reserved bytes into a copy that tasks can read, and that the budget can evict. */
function admit<Part>(slot: Slot, owner: TierOwner, newBlock: NewBlock, held: HeldBlock<Part>, size: number): void {
  const { budget } = owner.stores;
  const { cache } = newBlock;
  const key = keyOf(newBlock, slot);
  const countAgainstBudget = (ownerName: string): void =>
    budget.admit({
      key,
      owner: ownerName,
      isCached: true,
      size,
      restoreMs: restoreMs(newBlock, size),
      isEvictable: () => block.copies.get(slot) === copy && block.readers === 0,
      evict: () => owner.evict(block, slot),
    });
  let isSetAside = false;
  const copy: Copy = {
    size,
    read(decode) {
      budget.touch(key);
      return held.read(decode);
    },
    chunks: async () => held.chunks(),
    hasChanged: () => held.hasChanged(),
    remove: async () => budget.remove(key),
    setAside() {
      isSetAside = true;
      budget.remove(key);
      return () => {
        // Another task may have set it aside too, and put it back.
        if (!isSetAside) return true;
        isSetAside = false;
        const fits = budget.tryReserve(size);
        // Under an owner of its own, so that the RDD's new cache may evict it.
        if (fits) countAgainstBudget(cache.id);
        return fits;
      };
    },
  };
  const block = owner.addCopy(newBlock, slot, copy);
  countAgainstBudget(ownerOf(cache));
}

function keyOf({ cache, partition }: NewBlock, slot: Slot): string {
  return `${cache.id}/${partition}/${slot}`;
}

/** Any block has to be taken in again. Only one that is nowhere else has to be computed too. */
function restoreMs({ cache, computing }: NewBlock, size: number): number {
  return takeInMs(size) + (computing && cache.tiers.length === 1 ? computing.ms : 0);
}

function ownerOf({ rddId }: CacheSpec): string {
  return `rdd-${rddId}`;
}
