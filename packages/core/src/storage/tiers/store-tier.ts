import { damaged } from '../../codec/bytes.js';
import type { Rows } from '../../columns/column-rows.js';
import type { Decoder } from '../../columns/decoders.js';
import { checkWiring } from '../../contracts/layer-marks.js';
import { ignore } from '../../support/async.js';
import { messageOf } from '../../support/errors.js';
import { rememberSuccess } from '../../support/remember.js';
import { SHARED_TTL_MS } from '../keys.js';
import { notesBeside } from '../named-caches.js';
import { Pipe } from '../pipe.js';
import { withFallback } from './fallback.js';
import { isShared, TIER_KINDS } from './kinds.js';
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

/** Keeps blocks as bytes in a `BlockStore`: one of this executor's own, or one that all executors share. */
export class StoreTier implements BlockTier {
  readonly #slot: Slot;
  readonly #owner: TierOwner;
  /** By the key of a named cache's notes. */
  readonly #wiringChecks = new Map<string, Promise<void>>();

  constructor(slot: Slot, owner: TierOwner) {
    this.#slot = slot;
    this.#owner = owner;
  }

  storeRecords(block: NewBlock, below: TierChain): Fill {
    return withEncoder(this.#owner.codec, this.storeBytes(block, below));
  }

  storeBytes(block: NewBlock, below: TierChain): Fill<Chunks> {
    const fill = isShared(this.#slot) ? this.#storeShared(block) : this.#storeOwn(block);
    const { id, label } = block.cache;
    if (below.where === undefined) return fill;
    return withFallback(fill, below, (refusal) => {
      const message = `A partition of ${label} could not be stored ${TIER_KINDS[this.#slot].where}, and is kept ${below.where}. ${messageOf(refusal)}`;
      this.#owner.reports.warn({ code: 'BLOCK_NOT_STORED', message, topic: `fell-from-${this.#slot}/${id}` });
    });
  }

  /** A store does not say how much room it has left. */
  hasRoomFor(): boolean {
    return false;
  }

  #storeShared(block: NewBlock): Fill<Chunks> {
    const { cache, partition, named } = block;
    const { key, ttlMs } = named ?? {
      key: this.#owner.stores.newSharedKey(`${cache.id}/${partition}`),
      ttlMs: SHARED_TTL_MS,
    };
    return this.#put(key, ttlMs, (size) => this.#owner.addSharedCopy(block, { slot: this.#slot, key, size }));
  }

  #storeOwn(block: NewBlock): Fill<Chunks> {
    const { stores } = this.#owner;
    const key = stores.newKey(`${block.cache.id}/${block.partition}`);
    return this.#put(key, undefined, (size) => {
      stores.diskUsed += size;
      this.#owner.addCopy(block, this.#slot, this.#copyAt(key, size));
    });
  }

  #put(key: string, ttlMs: number | undefined, onStored: (size: number) => void): Fill<Chunks> {
    const store = this.#owner.stores.at(this.#slot);
    const pipe = new Pipe(async (chunks) => {
      // The driver wrote the notes. A worker with another key would leave a cache that no one key can read.
      const notes = notesBeside(key);
      if (notes) await rememberSuccess(this.#wiringChecks, notes, () => checkWiring(store, notes));
      await store.put(key, chunks, { ttlMs });
    });
    return {
      active: true,
      add: (chunks) => pipe.write(chunks),
      finish: () => pipe.end().then(() => onStored(pipe.size)),
      abort: () => pipe.abort(),
    };
  }

  #copyAt(key: string, size: number): Copy {
    const { stores } = this.#owner;
    const store = stores.at(this.#slot);
    return {
      size,
      read: (decode, signal) => readStored(this.#owner, this.#slot, key, decode, signal),
      chunks: () => store.get(key),
      hasChanged: () => false,
      async remove() {
        stores.diskUsed -= size;
        await store.delete(key).catch(ignore);
      },
    };
  }
}

/** The records of the block under `key`, whichever executor stored it. */
export async function* readStored<T extends Rows>(
  { stores, codec }: TierOwner,
  slot: Slot,
  key: string,
  decode: Decoder<T>,
  signal: AbortSignal,
): AsyncGenerator<T> {
  const chunks = await stores.at(slot).get(key, { signal });
  if (!chunks) throw damaged(`it is no longer stored ${TIER_KINDS[slot].where}`);
  yield* decode(codec, chunks);
}
