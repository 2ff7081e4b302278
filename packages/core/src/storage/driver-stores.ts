import type { BlockStore, StoreBackend } from '../contracts/block-store.js';
import { ignore } from '../support/async.js';
import { asStoreError, rethrowAsStoreError } from '../support/errors.js';
import { newAppId } from './app-id.js';
import { type GuardedStore, withCircuitBreaker } from './circuit-breaker.js';
import type { StoreBackends } from './executor-stores.js';
import { clearSite, deleteAll, deleteEach, SHARED_TTL_MS, sharedPrefix } from './keys.js';
import { type CacheInfo, listNamedCaches, NAMED_SLOT, removeNamedCache } from './named-caches.js';
import { throughOutages } from './outages.js';
import { callUnlessStalled } from './stalls.js';
import { StoreMeter } from './store-meter.js';
import { HEARTBEAT_MS, heartbeatKey, type Swept, sweep, writeHeartbeat } from './sweep.js';
import { backendsThatKeep, storeMissing } from './tiers/kinds.js';
import type { Slot } from './tiers/slots.js';

/** Enough for a store that has just come back. If it is still down, its blocks are left to expire. */
const CLOSING_PATIENCE_MS = 2000;

/** A block in a store that all executors share: a tier's, or the exchange for shuffle output. */
export interface SharedKey {
  slot: Slot | 'exchange';
  key: string;
}

/** What outlives an application in its stores. */
export interface CacheStores {
  listCaches(): Promise<CacheInfo[]>;
  /** What was removed, or `undefined` if no cache has that name. */
  removeCache(name: string): Promise<CacheInfo | undefined>;
  /** Removes the unnamed blocks of applications that have died. */
  sweep(): Promise<{ applications: number; bytes: number }>;
}

/** The stores as the driver uses them: to fail early, to keep shared blocks alive, and to clean up. */
export class DriverStores implements CacheStores {
  readonly #appId: string;
  readonly #backends: StoreBackends;
  readonly #meter: StoreMeter;
  readonly #own: GuardedStore[] = [];
  readonly #shared = new Map<SharedKey['slot'], GuardedStore>();
  /** Those that other applications can see. A shared backend may also serve as each executor's own store. */
  readonly #public: GuardedStore[] = [];
  readonly #clearing = new Set<Promise<void>>();
  #renewal: NodeJS.Timeout | undefined;
  #heartbeat: NodeJS.Timeout | undefined;
  #lastHeartbeats: Promise<unknown> | undefined;

  constructor(appId: string, backends: StoreBackends, meter = new StoreMeter()) {
    this.#appId = appId;
    this.#backends = backends;
    this.#meter = meter;
  }

  /** `keysInUse` gives the shared blocks that must not expire. */
  async open(keysInUse: () => SharedKey[]): Promise<void> {
    const { stores, exchange } = this.#backends;
    const site = { appId: this.#appId, executorId: 'driver' };
    const connect = async (slot: SharedKey['slot'], backend: StoreBackend): Promise<GuardedStore> => {
      const store = this.#meter.ofBlocks(slot, backend.name, withCircuitBreaker(backend, site));
      await store.connect();
      if (backend.shared) this.#public.push(store);
      return store;
    };
    try {
      for (const [slot, backend] of backendsThatKeep(stores, 'inOwnStore'))
        this.#own.push(await connect(slot, backend));
      for (const [slot, backend] of backendsThatKeep(stores, 'inSharedStore'))
        this.#shared.set(slot, await connect(slot, backend));
      if (exchange) this.#shared.set('exchange', await connect('exchange', exchange));
    } catch (error) {
      throw asStoreError(error);
    }
    const renew = (): void => this.#renew(this.#shared.size > 0 ? keysInUse() : []);
    this.#renewal = setInterval(renew, SHARED_TTL_MS / 8).unref();
    this.#heartbeat = setInterval(() => this.#writeHeartbeats(), HEARTBEAT_MS).unref();
  }

  shared(slot: Slot): BlockStore {
    const store = this.#shared.get(slot);
    if (!store) throw storeMissing(slot, `Named caches are in the ${slot} store`);
    return store;
  }

  async listCaches(): Promise<CacheInfo[]> {
    return listNamedCaches(this.shared(NAMED_SLOT)).catch(rethrowAsStoreError);
  }

  async removeCache(name: string): Promise<CacheInfo | undefined> {
    return removeNamedCache(this.shared(NAMED_SLOT), name).catch(rethrowAsStoreError);
  }

  async sweep(): Promise<{ applications: number; bytes: number }> {
    const swept: Swept = { applications: new Set(), bytes: 0 };
    for (const store of this.#public) await sweep(store, this.#appId, swept).catch(rethrowAsStoreError);
    return { applications: swept.applications.size, bytes: swept.bytes };
  }

  /** What cannot be deleted now expires, or goes at `close`. */
  async delete(keys: SharedKey[]): Promise<void> {
    await deleteEach(keys, ({ slot, key }) => this.#shared.get(slot)?.delete(key)).catch(ignore);
  }

  /** Removes what a dead executor of this process left in its own stores. Never rejects. */
  clearExecutor(executorId: string): void {
    const site = { appId: this.#appId, executorId };
    for (const [, backend] of backendsThatKeep(this.#backends.stores, 'inOwnStore')) {
      const clearing = callUnlessStalled({ store: backend.name }, () => clearSite(backend, site)).catch(ignore);
      this.#clearing.add(clearing);
      void clearing.then(() => this.#clearing.delete(clearing));
    }
  }

  async whenCleared(): Promise<void> {
    await Promise.all(this.#clearing);
  }

  async close(): Promise<void> {
    // Waiting out an outage would not keep the process alive by itself.
    this.#renewal?.ref();
    await Promise.all([this.whenCleared(), this.#endHeartbeats()]);
    const shared = [...this.#shared.values()].map((store) =>
      throughOutages(CLOSING_PATIENCE_MS, () => deleteAll(store, sharedPrefix(this.#appId))).finally(() =>
        store.close(),
      ),
    );
    await Promise.allSettled([...shared, ...this.#own.map((store) => store.close())]);
    clearInterval(this.#renewal);
  }

  #renew(inUse: SharedKey[]): void {
    for (const [slot, store] of this.#shared) {
      const keys = inUse.filter((each) => each.slot === slot).map(({ key }) => key);
      if (keys.length > 0) store.touch(keys, SHARED_TTL_MS).catch(ignore);
    }
  }

  #writeHeartbeats(): void {
    this.#lastHeartbeats = Promise.allSettled(this.#public.map((store) => writeHeartbeat(store, this.#appId)));
  }

  async #endHeartbeats(): Promise<void> {
    clearInterval(this.#heartbeat);
    if (!this.#lastHeartbeats) return;
    await this.#lastHeartbeats;
    await Promise.allSettled(this.#public.map((store) => store.delete(heartbeatKey(this.#appId))));
  }
}

/** For a command, which needs the stores of a context but none of its executors. */
export async function withCacheStores<T>(
  backends: StoreBackends,
  use: (stores: CacheStores) => Promise<T>,
): Promise<T> {
  const stores = new DriverStores(newAppId(), backends);
  try {
    await stores.open(() => []);
    return await use(stores);
  } finally {
    await stores.close();
  }
}
