// A block is one stored partition of a cache.
import type { EngineWarning } from '../support/errors.js';
import type { Slot, Tier } from './tiers/slots.js';

export interface BlockId {
  cacheId: string;
  partition: number;
}

/** What an executor needs to know of a cache to store its blocks. */
export interface CacheSpec {
  /** New each time that an RDD is persisted, so that a late write of an old block is never taken for a new one. */
  id: string;
  rddId: number;
  label: string;
  tiers: Tier[];
  /** Whether its blocks cannot be recomputed. */
  essential: boolean;
}

export interface SizedCopy {
  slot: Slot;
  size: number;
}

/** A copy in a store that every executor can read. */
export interface SharedCopy extends SizedCopy {
  key: string;
}

/** Where a block of a named cache goes, for other applications to find. */
export interface NamedPlace {
  key: string;
  ttlMs?: number;
}

/** All the copies of a block that one executor now holds, fastest first. */
export interface BlockReport extends BlockId {
  copies: SizedCopy[];
  /** Set if a copy was pushed out for want of room, or was never let in. */
  lackOfRoom?: 'evicted' | 'refused';
}

/** What an executor tells the driver about its blocks. */
export interface BlockReports {
  blockChanged(report: BlockReport): void;
  sharedBlockStored(report: BlockId & SharedCopy): void;
  warn(warning: EngineWarning): void;
}
