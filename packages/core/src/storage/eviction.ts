// Which residents make way when the budget is full. A policy only chooses: each resident knows how to move itself.

/** Something held in memory that can make way for something else. */
export interface Resident {
  key: string;
  /** An owner never evicts its own residents. */
  owner: string;
  size: number;
  /** Whether it is a cached block, which is worth more in memory than shuffle output. */
  isCached: boolean;
  /** Whether it may go now. One that is being read may not. */
  isEvictable(): boolean;
  /** Moves it to a lower tier if there is one, and frees its memory unless it is needed after all. Never rejects. */
  evict(): Promise<void>;
}

/**
 * Picks victims that hold at least `bytes` between them, or gives `undefined` if all of them hold less.
 * `candidates` are the residents that may go, least recently used first.
 */
export type EvictionPolicy = (candidates: Iterable<Resident>, bytes: number) => Resident[] | undefined;

export const leastRecentlyUsed: EvictionPolicy = (candidates, bytes) => {
  const victims: Resident[] = [];
  let freed = 0;
  for (const resident of candidates) {
    victims.push(resident);
    freed += resident.size;
    if (freed >= bytes) return victims;
  }
  return undefined;
};
