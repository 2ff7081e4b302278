import type { MemoryStore } from '../contracts/memory-store.js';
import type { EvictionPolicy, Newcomer, Resident } from './eviction.js';

/** Who asks for room. */
export interface Claimant {
  owner: string;
  /** If so, it evicts no cached block. */
  sparesCache?: boolean;
  newcomer?: Newcomer;
}

/** One executor's memory budget, shared by cached blocks, shuffle output and the tables of running tasks. */
export class MemoryBudget {
  readonly maxBytes: number;
  readonly #store: MemoryStore<Resident> | undefined;
  readonly #policy: EvictionPolicy;
  /** So that an owner that has filled the budget is refused without a search. */
  readonly #bytesByOwner = new Map<string, number>();
  #reserved = 0;
  #evictions: Promise<unknown> = Promise.resolve();

  constructor(maxBytes: number, store: MemoryStore<Resident> | undefined, policy: EvictionPolicy) {
    this.maxBytes = maxBytes;
    this.#store = store;
    this.#policy = policy;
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
  async reserve(bytes: number, claimant: Claimant): Promise<boolean> {
    if (this.tryReserve(bytes)) return true;
    const outcome = this.#evictions.then(() => this.#evictFor(bytes, claimant));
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
    this.#policy.used(resident);
    this.#addTo(resident.owner, resident.size);
  }

  touch(key: string): void {
    const resident = this.#store?.get(key);
    if (resident) this.#policy.used(resident);
  }

  /** Call as a block that is not in memory starts to be computed. */
  missed(key: string): void {
    this.#policy.missed(key);
  }

  remove(key: string): void {
    const resident = this.#store?.get(key);
    if (!resident) return;
    this.#store?.delete(key);
    this.#policy.removed(resident);
    this.#addTo(resident.owner, -resident.size);
  }

  #addTo(owner: string, bytes: number): void {
    const total = (this.#bytesByOwner.get(owner) ?? 0) + bytes;
    if (total > 0) this.#bytesByOwner.set(owner, total);
    else this.#bytesByOwner.delete(owner);
  }

  async #evictFor(bytes: number, { owner, sparesCache, newcomer }: Claimant): Promise<boolean> {
    const ofOthers = this.usedBytes - (this.#bytesByOwner.get(owner) ?? 0);
    if (this.freeBytes + ofOthers < bytes) return false;
    // A victim may come into use while an earlier one is saved, and then others are sought.
    const tried = new Set<Resident>();
    const mayGo = (each: Resident): boolean =>
      each.owner !== owner && !(sparesCache && each.isCached) && !tried.has(each) && each.isEvictable();
    while (!this.tryReserve(bytes)) {
      const victims = enoughOf(this.#policy.victims(newcomer), mayGo, bytes - this.freeBytes);
      if (!victims) return false;
      for (const victim of victims) {
        tried.add(victim);
        if (victim.isEvictable()) await victim.evict();
      }
    }
    return true;
  }
}

/** The first that may go and that hold `bytes` between them, or `undefined` if all of them hold less. */
function enoughOf(
  residents: Iterable<Resident>,
  mayGo: (each: Resident) => boolean,
  bytes: number,
): Resident[] | undefined {
  const victims: Resident[] = [];
  let freed = 0;
  for (const resident of residents) {
    if (!mayGo(resident)) continue;
    victims.push(resident);
    freed += resident.size;
    if (freed >= bytes) return victims;
  }
  return undefined;
}
