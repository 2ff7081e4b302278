import type { MemoryStore } from '../contracts/memory-store.js';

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
  /** Saves it elsewhere if it can. Unless that makes it unfit to go, removes it from the pool. Never rejects. */
  evict(): Promise<void>;
}

/** One executor's memory budget, shared by cached blocks, shuffle output and the tables of running tasks. */
export class MemoryPool {
  readonly maxBytes: number;
  readonly #store: MemoryStore<Resident> | undefined;
  #reserved = 0;
  #evictions: Promise<unknown> = Promise.resolve();

  constructor(maxBytes: number, store: MemoryStore<Resident> | undefined) {
    this.maxBytes = maxBytes;
    this.#store = store;
  }

  /** Without a memory store, only running tasks use the budget. */
  get canHold(): boolean {
    return this.#store !== undefined;
  }

  get usedBytes(): number {
    return this.#store?.usedBytes ?? 0;
  }

  get freeBytes(): number {
    return this.maxBytes - this.usedBytes - this.#reserved;
  }

  /** Sets bytes aside if they are free. */
  tryReserve(bytes: number): boolean {
    if (bytes > this.freeBytes) return false;
    this.#reserved += bytes;
    return true;
  }

  /** Sets bytes aside, evicting the least recently used residents of other owners if that makes enough room. */
  async reserve(bytes: number, owner: string, sparesCache = false): Promise<boolean> {
    if (this.tryReserve(bytes)) return true;
    const outcome = this.#evictions.then(() =>
      this.#evictFor(bytes, (each) => each.owner !== owner && !(sparesCache && each.isCached)),
    );
    this.#evictions = outcome;
    return outcome;
  }

  release(bytes: number): void {
    this.#reserved -= bytes;
  }

  /** Turns `resident.size` reserved bytes into a resident. */
  admit(resident: Resident): void {
    this.release(resident.size);
    this.#store?.set(resident.key, resident, resident.size);
  }

  markUsed(key: string): void {
    this.#store?.get(key);
  }

  remove(key: string): void {
    this.#store?.delete(key);
  }

  async #evictFor(bytes: number, mayGo: (resident: Resident) => boolean): Promise<boolean> {
    const victims = [...(this.#store?.oldestFirst() ?? [])].filter((each) => mayGo(each) && each.isEvictable());
    if (victims.reduce((room, { size }) => room + size, this.freeBytes) < bytes) return false;
    for (const victim of victims) {
      if (this.tryReserve(bytes)) return true;
      if (victim.isEvictable()) await victim.evict();
    }
    return this.tryReserve(bytes);
  }
}
