import type { StoreBackend } from '../contracts/block-store.js';
import type { MemoryBackend } from '../contracts/memory-store.js';
import { AfterglowError } from '../support/errors.js';
import { StorageLevel, type StorageLevelName, toStorageLevel } from './storage-level.js';

export interface Stores {
  memory?: MemoryBackend;
  disk?: StoreBackend;
  /** Must be shared by all executors. */
  offHeap?: StoreBackend;
}

/** A place for a block. A block goes to the first tier that takes it, and moves down when it is evicted. */
export interface Tier {
  slot: keyof Stores;
  form: 'objects' | 'bytes';
}

const WIRING: Record<keyof Stores, string> = {
  memory: 'Install @afterglow/store-memory and pass stores: { memory: memoryStore() } to createContext.',
  disk: 'Install @afterglow/store-disk and pass stores: { disk: diskStore() } to createContext.',
  offHeap:
    'Install @afterglow/store-redis (or import afterglow-rdd/redis) and pass stores: { offHeap: redisStore({ url }) } to createContext.',
};

export function storeMissing(slot: keyof Stores, need: string): AfterglowError {
  return new AfterglowError('STORE_MISSING', `${need}, and this context has no ${slot} store. ${WIRING[slot]}`);
}

/** The tiers that a level means, fastest first. Throws if `stores` lacks one of them. */
export function resolveTiers(level: StorageLevel | StorageLevelName, stores: Stores): Tier[] {
  const { useMemory, useOffHeap, useDisk, deserialized } = toStorageLevel(level);
  const tiers: Tier[] = [];
  if (useMemory) tiers.push({ slot: 'memory', form: deserialized ? 'objects' : 'bytes' });
  if (useOffHeap) tiers.push({ slot: 'offHeap', form: 'bytes' });
  if (useDisk) tiers.push({ slot: 'disk', form: 'bytes' });
  const missing = tiers.find(({ slot }) => !stores[slot]);
  if (missing) throw storeMissing(missing.slot, `The level ${level} keeps blocks in the ${missing.slot} store`);
  return tiers;
}

/** The level of a local checkpoint: it must be able to fall back on disk, since it cannot be recomputed. */
export function withDisk(level: StorageLevel, stores: Stores): StorageLevel {
  if (level.equals(StorageLevel.NONE)) return stores.memory ? StorageLevel.MEMORY_AND_DISK : StorageLevel.DISK_ONLY;
  return new StorageLevel(true, level.useMemory, false, level.deserialized, level.replication);
}
