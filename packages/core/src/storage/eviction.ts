// Which residents make way when the budget is full. A policy only chooses: each resident knows how to move itself.
import type { MemoryStore } from '../contracts/memory-store.js';
import { ignore } from '../support/async.js';

/** About what it takes to put something in memory, from a lower tier or as it is computed. */
export function takeInMs(bytes: number): number {
  return (4 * bytes) / 2 ** 20;
}

/** Something held in memory that can make way for something else. */
export interface Resident {
  key: string;
  /** An owner never evicts its own residents. */
  owner: string;
  size: number;
  /** What it would take to get it again. */
  restoreMs: number;
  /** Whether it is a cached block, which is worth more in memory than shuffle output. */
  isCached: boolean;
  /** Whether it may go now. One that is being read may not. */
  isEvictable(): boolean;
  /** Moves it to a lower tier if there is one, and frees its memory unless it is needed after all. Never rejects. */
  evict(): Promise<void>;
}

/** A block that is being computed, and that can do without memory. Its size and time are those so far. */
export type Newcomer = Pick<Resident, 'key' | 'owner' | 'size' | 'restoreMs'>;

export interface EvictionPolicy {
  /** The block under this key was wanted, and is not in memory. */
  missed(key: string): void;
  /** It has been admitted, or read. */
  used(resident: Resident): void;
  removed(resident: Resident): void;
  /** The residents that should make way, in that order. With no `newcomer`, the room is needed at any price. */
  victims(newcomer?: Newcomer): Iterable<Resident>;
}

/** The memory store keeps that order already. */
export function leastRecentlyUsed(store: MemoryStore<Resident> | undefined): EvictionPolicy {
  return { missed: ignore, used: ignore, removed: ignore, victims: () => store?.oldestFirst() ?? [] };
}
