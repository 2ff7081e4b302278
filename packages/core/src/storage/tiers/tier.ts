// The one interface through which an executor uses every kind of tier.
import type { Batch, BlockCodec } from '../../codec/block-codec.js';
import type { Rows } from '../../columns/column-rows.js';
import type { Decoder } from '../../columns/decoders.js';
import type { BlockReports, CacheSpec, NamedPlace, SharedCopy } from '../block.js';
import type { ExecutorStores } from '../executor-stores.js';
import type { Slot } from './slots.js';

export type Chunks = Uint8Array[];

/** Takes a partition part by part, and stores all of it or none. */
export interface Fill<Part = Batch> {
  /** False once it wants no more parts. */
  readonly active: boolean;
  add(part: Part): Promise<void>;
  finish(): Promise<void>;
  /** Keeps nothing, unless it has finished. */
  abort(): Promise<void>;
}

export interface NewBlock {
  cache: CacheSpec;
  partition: number;
  named?: NamedPlace;
  /** For a block that is stored lower down already: it takes only room that is free. */
  onlyIfRoom?: boolean;
  /** For a block that is being computed: how long its records so far have taken. */
  computing?: { readonly ms: number };
}

/** The tiers that have yet to be tried for one block. Each method gives `undefined` if there is none. */
export interface TierChain {
  /** Where the first of them keeps blocks, such as `on disk`. `undefined` if there is none. */
  readonly where: string | undefined;
  storeRecords(): Fill | undefined;
  storeBytes(): Fill<Chunks> | undefined;
}

export interface BlockTier {
  /** Starts to store a block. If it turns out that this tier cannot keep it, the fill hands it to `below`. */
  storeRecords(block: NewBlock, below: TierChain): Fill;
  /** The same for a block that is encoded already, as when it comes down from the tier above. */
  storeBytes(block: NewBlock, below: TierChain): Fill<Chunks>;
  /** Whether a block of this size may move up into this tier when it is read. */
  hasRoomFor(size: number): boolean;
}

/** One tier's copy of a whole block. */
export interface Copy {
  readonly size: number;
  /** `decode` is for a copy that is kept as bytes. Throws `BLOCK_DAMAGED` if the copy has gone. */
  read<T extends Rows>(decode: Decoder<T>, signal: AbortSignal): AsyncIterable<T | Batch>;
  /** The encoded block, or `undefined` if the copy has gone. */
  chunks(): Promise<Iterable<Uint8Array> | AsyncIterable<Uint8Array> | undefined>;
  /** Whether a user's function has changed its records in place. */
  hasChanged(): boolean;
  /** Frees its room. Never rejects. */
  remove(): Promise<void>;
  /** Stops counting it against the budget. The function that is returned counts it again, if it still fits. */
  setAside?(): () => boolean;
}

/** One executor's copies of one block, which may be none, and what it has learnt about the block. */
export interface LocalBlock {
  readonly cache: CacheSpec;
  readonly partition: number;
  readonly copies: Map<Slot, Copy>;
  readers: number;
  named?: NamedPlace;
  /** Whether a shared store has it too, as far as this executor knows. */
  hasBackup: boolean;
  /** What it took to compute here, or zero. */
  computeMs: number;
  /** How much memory it is known to need. Objects take more than the bytes of a lower tier. */
  leastMemory: number;
}

/** What a tier needs from the executor's block manager. */
export interface TierOwner {
  readonly stores: ExecutorStores;
  readonly codec: BlockCodec;
  readonly reports: BlockReports;
  /** Call once a tier of this executor holds the whole block. It replaces that tier's earlier copy. */
  addCopy(block: NewBlock, slot: Slot, copy: Copy): LocalBlock;
  /** Call once a shared store holds the whole block. */
  addSharedCopy(block: NewBlock, copy: SharedCopy): void;
  /** Moves a copy to the next tier down, and then removes it. Never rejects. */
  evict(block: LocalBlock, slot: Slot): Promise<void>;
  /** Call if a block has turned out to need more memory than there is: `bytes` at the least. */
  outgrew(block: NewBlock, bytes: number): void;
  warnChanged(cache: CacheSpec): void;
}

/** Gives each part to both, in this order. */
export function toBoth(first: Fill, second: Fill): Fill {
  return {
    get active() {
      return first.active || second.active;
    },
    async add(batch) {
      for (const fill of [first, second]) if (fill.active) await fill.add(batch);
    },
    async finish() {
      for (const fill of [first, second]) if (fill.active) await fill.finish();
    },
    abort: async () => void (await Promise.all([first.abort(), second.abort()])),
  };
}

/** Lets a fill that takes bytes take records. */
export function withEncoder(codec: BlockCodec, fill: Fill<Chunks>): Fill {
  const writer = codec.writer();
  return {
    get active() {
      return fill.active;
    },
    add: async (batch) => fill.add(writer.add([batch]).take()),
    async finish() {
      await fill.add(writer.end());
      await fill.finish();
    },
    abort: () => fill.abort(),
  };
}
