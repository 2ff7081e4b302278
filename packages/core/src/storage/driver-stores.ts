import type { BlockStore, StoreBackend } from '../contracts/block-store.js';
import { ignore } from '../support/async.js';
import { asStoreError, internalError } from '../support/errors.js';
import { type GuardedStore, withCircuitBreaker } from './circuit-breaker.js';
import type { StoreBackends } from './executor-stores.js';
import { clearSite, deleteAll, deleteEach, SHARED_TTL_MS, sharedPrefix } from './keys.js';
import type { CacheInfo } from './named-caches.js';
import { throughOutages } from './outages.js';
import { callUnlessStalled } from './stalls.js';
import { backendsThatKeep } from './tiers/kinds.js';
import type { Slot } from './tiers/slots.js';

/** Enough for a store that has just come back. If it is still down, its blocks are left to expire. */
const CLOSING_PATIENCE_MS = 2000;

/** A block in a store that all executors share: a tier's, or the exchange for shuffle output. */
export interface SharedKey {
  slot: Slot | 'exchange';
  key: string;
}

/** The stores as the driver uses them: to fail early, to keep shared blocks alive, and to clean up. */
export class DriverStores {
  readonly #appId: string;
  readonly #backends: StoreBackends;
  readonly #own: GuardedStore[] = [];
  readonly #shared = new Map<SharedKey['slot'], GuardedStore>();
  readonly #clearing = new Set<Promise<void>>();
  #renewal: NodeJS.Timeout | undefined;

  constructor(appId: string, backends: StoreBackends) {
    this.#appId = appId;
    this.#backends = backends;
  }

  /** `keysInUse` gives the shared blocks that must not expire. */
  async open(keysInUse: () => SharedKey[]): Promise<void> {
    const { stores, exchange } = this.#backends;
    const connect = async (backend: StoreBackend): Promise<GuardedStore> => {
      const store = withCircuitBreaker(backend, { appId: this.#appId, executorId: 'driver' });
      await store.connect();
      return store;
    };
    try {
      for (const [, backend] of backendsThatKeep(stores, 'inOwnStore')) this.#own.push(await connect(backend));
      for (const [slot, backend] of backendsThatKeep(stores, 'inSharedStore'))
        this.#shared.set(slot, await connect(backend));
      if (exchange) this.#shared.set('exchange', await connect(exchange));
    } catch (error) {
      throw asStoreError(error);
    }
    const renew = (): void => this.#renew(this.#shared.size > 0 ? keysInUse() : []);
    this.#renewal = setInterval(renew, SHARED_TTL_MS / 8).unref();
  }

  shared(slot: Slot): BlockStore {
    const store = this.#shared.get(slot);
    if (!store) throw internalError(`the ${slot} store is not shared`);
    return store;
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
    await this.whenCleared();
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
}

export interface CacheStores {
  listCaches(): Promise<CacheInfo[]>;
  /** What was removed, or `undefined` if no cache has that name. */
  removeCache(name: string): Promise<CacheInfo | undefined>;
  /** Removes the unnamed blocks of applications that have died. */
  sweep(): Promise<{ applications: number; bytes: number }>;
}

/** For a command, which needs the stores of a context but none of its executors. */
export async function withCacheStores<T>(
  _backends: StoreBackends,
  _use: (stores: CacheStores) => Promise<T>,
): Promise<T> {
  throw internalError('not written');
}
