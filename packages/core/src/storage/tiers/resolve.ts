// From a storage level to its chain of tiers, and what a chain can do.
import { AfterglowError } from '../../support/errors.js';
import { NAMED_SLOT } from '../named-caches.js';
import { StorageLevel, type StorageLevelName, toStorageLevel } from '../storage-level.js';
import { isShared, SLOTS, storeMissing, TIER_KINDS } from './kinds.js';
import type { Stores, Tier } from './slots.js';

/**
 * Returns the places in which a level keeps blocks, in the order memory, off-heap, disk. It throws `STORE_MISSING` if
 * `stores` lacks a store that the level needs.
 */
export function resolveTiers(level: StorageLevel | StorageLevelName, stores: Stores): Tier[] {
  const wanted = toStorageLevel(level);
  return SLOTS.filter((slot) => TIER_KINDS[slot].isUsedBy(wanted)).map((slot) => {
    if (!stores[slot]) throw storeMissing(slot, `The level ${level} keeps blocks in the ${slot} store`);
    return { slot, form: TIER_KINDS[slot].keeps === 'onHeap' && wanted.deserialized ? 'objects' : 'bytes' };
  });
}

/** The level of a local checkpoint: it uses only memory and disk, and always has the disk, since it cannot be recomputed. */
export function withDisk(level: StorageLevel, stores: Stores): StorageLevel {
  if (level.equals(StorageLevel.NONE)) return stores.memory ? StorageLevel.MEMORY_AND_DISK : StorageLevel.DISK_ONLY;
  return new StorageLevel(true, level.useMemory, false, level.deserialized, level.replication);
}

/** Other applications can find a cache only in a shared store. */
export function checkCanBeNamed(level: StorageLevel, tiers: Tier[]): void {
  if (tiers.some(({ slot }) => slot === NAMED_SLOT)) return;
  throw new AfterglowError(
    'INVALID_ARGUMENT',
    `A named cache needs the level OFF_HEAP or MEMORY_AND_OFF_HEAP, not ${level}. For a name on disk, use checkpoint({ name }).`,
  );
}

/**
 * A shared tier is there to outlive the executor, so it gets every block, whatever the tiers above it hold. `backup` is
 * that tier and those below it, if it is not the first. `own` is the rest.
 */
export function splitAtBackup(tiers: Tier[]): { own: Tier[]; backup: Tier[] } {
  const at = tiers.findIndex(({ slot }) => isShared(slot));
  return at > 0 ? { own: tiers.slice(0, at), backup: tiers.slice(at) } : { own: tiers, backup: [] };
}

/** If so, one copy serves every executor. */
export function startsShared([{ slot }]: Tier[]): boolean {
  return isShared(slot);
}

/** If so, a block that does not fit in the budget is not stored. */
export function isOnHeapOnly(tiers: Tier[]): boolean {
  return tiers.every(({ slot }) => TIER_KINDS[slot].keeps === 'onHeap');
}
