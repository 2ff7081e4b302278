import type { Site, StoreBackend } from '../contracts/block-store.js';
import { type GuardedStore, withCircuitBreaker } from './circuit-breaker.js';
import { CostEviction } from './cost-eviction.js';
import { leastRecentlyUsed, type Resident } from './eviction.js';
import { deleteAll, sharedPrefix, sitePrefix } from './keys.js';
import { MemoryBudget } from './memory-budget.js';
import type { StoreMeter } from './store-meter.js';
import { backendsThatKeep, storeMissing } from './tiers/kinds.js';
import type { Slot, Stores } from './tiers/slots.js';

/** The stores that a context is wired with. */
export interface StoreBackends {
  stores: Stores;
  /** Where shuffle output goes, if executors cannot keep it themselves. */
  exchange?: StoreBackend;
}

/** The stores as one executor sees them. */
export class ExecutorStores {
  readonly site: Site;
  readonly budget: MemoryBudget;
  readonly exchange: GuardedStore | undefined;
  /** Bytes of blocks and shuffle output in this executor's own stores. */
  diskUsed = 0;
  readonly #own: Map<Slot, GuardedStore>;
  readonly #shared: Map<Slot, GuardedStore>;
  #written = 0;

  constructor({ stores, exchange }: StoreBackends, site: Site, maxMemory: number, meter: StoreMeter) {
    const guarded = (purpose: string, backend: StoreBackend): GuardedStore =>
      meter.ofBlocks(purpose, backend.name, withCircuitBreaker(backend, site));
    const open = (backends: [Slot, StoreBackend][]): Map<Slot, GuardedStore> =>
      new Map(backends.map(([slot, backend]) => [slot, guarded(slot, backend)]));
    this.site = site;
    const memory = stores.memory?.open<Resident>();
    const policy = stores.memory?.eviction === 'cost' ? new CostEviction() : leastRecentlyUsed(memory);
    this.budget = new MemoryBudget(maxMemory, memory, policy);
    this.exchange = exchange && guarded('exchange', exchange);
    this.#own = open(backendsThatKeep(stores, 'inOwnStore'));
    this.#shared = open(backendsThatKeep(stores, 'inSharedStore'));
  }

  has(slot: Slot): boolean {
    return this.#own.has(slot) || this.#shared.has(slot);
  }

  at(slot: Slot): GuardedStore {
    const store = this.#own.get(slot) ?? this.#shared.get(slot);
    if (!store) throw storeMissing(slot, `A task needs the ${slot} store`);
    return store;
  }

  /** A key that has never been used, so that a slow delete cannot remove a newer block. */
  newKey(name: string): string {
    return `${sitePrefix(this.site)}${name}-${this.#written++}`;
  }

  /** The same, for a block that outlives this executor. */
  newSharedKey(name: string): string {
    return `${sharedPrefix(this.site.appId)}${name}-${this.site.executorId}-${this.#written++}`;
  }

  async close(): Promise<void> {
    const own = [...this.#own.values()];
    if (this.#written > 0) await Promise.allSettled(own.map((store) => deleteAll(store, sitePrefix(this.site))));
    await Promise.allSettled([...own, ...this.#shared.values(), this.exchange].map((store) => store?.close()));
  }
}
