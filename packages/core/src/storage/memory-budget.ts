import type { MemoryStore } from '../contracts/memory-store.js';
import type { EvictionPolicy, Resident } from './eviction.js';

/** One executor's memory budget, shared by cached blocks, shuffle output and the tables of running tasks. */
export class MemoryBudget {
  readonly maxBytes: number;
  readonly #store: MemoryStore<Resident> | undefined;
  readonly #chooseVictims: EvictionPolicy;
  /** So that an owner that has filled the budget is refused without a search. */
  readonly #bytesByOwner = new Map<string, number>();
  #reserved = 0;
  #evictions: Promise<unknown> = Promise.resolve();

  constructor(maxBytes: number, store: MemoryStore<Resident> | undefined, chooseVictims: EvictionPolicy) {
    this.maxBytes = maxBytes;
    this.#store = store;
    this.#chooseVictims = chooseVictims;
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

  /** Sets bytes aside, evicting residents of other owners if that makes enough room. */
  async reserve(bytes: number, owner: string, sparesCache = false): Promise<boolean> {
    if (this.tryReserve(bytes)) return true;
    const outcome = this.#evictions.then(() => this.#evictFor(bytes, owner, sparesCache));
    this.#evictions = outcome;
    return outcome;
  }

  release(bytes: number): void {
    this.#reserved -= bytes;
  }

  /** Turns `resident.size` reserved bytes into a resident. */
  admit(resident: Resident): void {
    this.release(resident.size);
    this.remove(resident.key);
    this.#store?.set(resident.key, resident, resident.size);
    this.#addTo(resident.owner, resident.size);
  }

  touch(key: string): void {
    this.#store?.get(key);
  }

  remove(key: string): void {
    const resident = this.#store?.get(key);
    if (resident) this.#addTo(resident.owner, -resident.size);
    this.#store?.delete(key);
  }

  #addTo(owner: string, bytes: number): void {
    const total = (this.#bytesByOwner.get(owner) ?? 0) + bytes;
    if (total > 0) this.#bytesByOwner.set(owner, total);
    else this.#bytesByOwner.delete(owner);
  }

  async #evictFor(bytes: number, owner: string, sparesCache: boolean): Promise<boolean> {
    const ofOthers = this.usedBytes - (this.#bytesByOwner.get(owner) ?? 0);
    if (this.freeBytes + ofOthers < bytes) return false;
    // A victim may come into use while an earlier one is saved, and then others are sought.
    const tried = new Set<Resident>();
    const mayGo = (each: Resident): boolean =>
      each.owner !== owner && !(sparesCache && each.isCached) && !tried.has(each) && each.isEvictable();
    while (!this.tryReserve(bytes)) {
      const victims = this.#chooseVictims(this.#residents(mayGo), bytes - this.freeBytes);
      if (!victims) return false;
      for (const victim of victims) {
        tried.add(victim);
        if (victim.isEvictable()) await victim.evict();
      }
    }
    return true;
  }

  *#residents(mayGo: (resident: Resident) => boolean): Generator<Resident> {
    for (const resident of this.#store?.oldestFirst() ?? []) if (mayGo(resident)) yield resident;
  }
}
