// The kinds of tier. The rest of the engine handles a tier by its slot, and never asks which one that is.
import type { StoreBackend } from '../../contracts/block-store.js';
import { AfterglowError } from '../../support/errors.js';
import type { StorageLevel } from '../storage-level.js';
import type { Slot, Stores } from './slots.js';

/** The three kinds of storage that Spark reports sizes for, and so do we. */
export type ReportedTier = 'memory' | 'disk' | 'offHeap';

export interface TierKind {
  /** On the executor's heap; in a `BlockStore` of its own; or in one that all executors share. */
  keeps: 'onHeap' | 'inOwnStore' | 'inSharedStore';
  isUsedBy(level: StorageLevel): boolean;
  /** What its blocks count as in `getRDDStorageInfo()` and on the pages. */
  reportedAs: ReportedTier;
  /** For messages, as in "the partition is kept on disk". */
  where: string;
  /** For messages: what the option must be, and how to get one. */
  expected: string;
  remedy: string;
}

/** Fastest first. A level's chain has this order. */
export const TIER_KINDS: Record<Slot, TierKind> = {
  memory: {
    keeps: 'onHeap',
    isUsedBy: (level) => level.useMemory,
    reportedAs: 'memory',
    where: 'in memory',
    expected: 'a memory store, such as memoryStore()',
    remedy: 'Install @afterglow/store-memory and pass stores: { memory: memoryStore() } to createContext.',
  },
  offHeap: {
    keeps: 'inSharedStore',
    isUsedBy: (level) => level.useOffHeap,
    reportedAs: 'offHeap',
    where: 'off-heap',
    expected: 'a store that all executors share, such as redisStore()',
    remedy:
      'Install @afterglow/store-redis (or import afterglow-rdd/redis) and pass stores: { offHeap: redisStore({ url }) } to createContext.',
  },
  disk: {
    keeps: 'inOwnStore',
    isUsedBy: (level) => level.useDisk,
    reportedAs: 'disk',
    where: 'on disk',
    expected: 'a block store, such as diskStore()',
    remedy: 'Install @afterglow/store-disk and pass stores: { disk: diskStore() } to createContext.',
  },
};

export const SLOTS = Object.keys(TIER_KINDS) as Slot[];

export function isShared(slot: Slot): boolean {
  return TIER_KINDS[slot].keeps === 'inSharedStore';
}

/** The block stores among `stores` that keep blocks in this way. */
export function backendsThatKeep(stores: Stores, keeps: TierKind['keeps']): [Slot, StoreBackend][] {
  return SLOTS.flatMap((slot): [Slot, StoreBackend][] => {
    const backend = stores[slot];
    return backend && 'shared' in backend && TIER_KINDS[slot].keeps === keeps ? [[slot, backend]] : [];
  });
}

/** Whether `backend` can serve as the tier in `slot`. */
export function fitsSlot(slot: Slot, backend: NonNullable<Stores[Slot]>): boolean {
  const { keeps } = TIER_KINDS[slot];
  if (!('shared' in backend)) return keeps === 'onHeap';
  return keeps === 'inOwnStore' || (keeps === 'inSharedStore' && backend.shared);
}

export function storeMissing(slot: Slot, need: string): AfterglowError {
  return new AfterglowError(
    'STORE_MISSING',
    `${need}, and this context has no ${slot} store. ${TIER_KINDS[slot].remedy}`,
  );
}
