import type { StoreBackend } from '../contracts/block-store.js';
import type { Backends } from '../protocol/backends.js';
import { type GuardedStore, withCircuitBreaker } from '../storage/circuit-breaker.js';
import { clearSite, deleteAll, SHARED_TTL_MS, sharedPrefix } from '../storage/keys.js';
import { throughOutages } from '../storage/outages.js';
import { callUnlessStalled } from '../storage/stalls.js';
import { forEachLimited, ignore } from '../support/async.js';
import { asStoreError } from '../support/errors.js';

/** Enough for a store that has just come back. What one that stays away holds is left to expire. */
const CLOSING_PATIENCE_MS = 2000;

type SharedSlot = 'offHeap' | 'exchange';

/** The stores as the driver uses them: to fail early, to keep shared blocks alive, and to clean up. */
export class DriverStores {
  offHeap: GuardedStore | undefined;
  exchange: GuardedStore | undefined;
  readonly #appId: string;
  readonly #backends: Backends;
  readonly #clearing = new Set<Promise<void>>();
  #disk: GuardedStore | undefined;
  #renewal: NodeJS.Timeout | undefined;

  constructor(appId: string, backends: Backends) {
    this.#appId = appId;
    this.#backends = backends;
  }

  /** `keysInUse` gives the shared blocks that must not expire. */
  async open(keysInUse: (slot: SharedSlot) => string[]): Promise<void> {
    const { stores, exchange } = this.#backends;
    const guarded = async (backend: StoreBackend): Promise<GuardedStore> => {
      const store = withCircuitBreaker(backend, { appId: this.#appId, executorId: 'driver' });
      await store.connect();
      return store;
    };
    try {
      this.#disk = stores.disk && (await guarded(stores.disk));
      this.offHeap = stores.offHeap && (await guarded(stores.offHeap));
      this.exchange = exchange && (await guarded(exchange));
    } catch (error) {
      throw asStoreError(error);
    }
    const renew = (slot: SharedSlot): void => {
      const keys = this[slot] ? keysInUse(slot) : [];
      if (keys.length > 0) this[slot]?.touch(keys, SHARED_TTL_MS).catch(ignore);
    };
    this.#renewal = setInterval(() => (['offHeap', 'exchange'] as const).forEach(renew), SHARED_TTL_MS / 8).unref();
  }

  /** What cannot be deleted now expires, or goes at `close`. */
  async delete(slot: SharedSlot, keys: string[]): Promise<void> {
    await forEachLimited(keys, 16, async (key) => this[slot]?.delete(key)).catch(ignore);
  }

  /** Removes what a dead executor of this process left in the disk store. Never rejects. */
  clearExecutor(executorId: string): void {
    const { disk } = this.#backends.stores;
    if (!disk) return;
    const site = { appId: this.#appId, executorId };
    const clearing = callUnlessStalled({ store: disk.name }, () => clearSite(disk, site)).catch(ignore);
    this.#clearing.add(clearing);
    void clearing.then(() => this.#clearing.delete(clearing));
  }

  async whenCleared(): Promise<void> {
    await Promise.all(this.#clearing);
  }

  async close(): Promise<void> {
    // Waiting out an outage would not keep the process alive by itself.
    this.#renewal?.ref();
    await this.whenCleared();
    const shared = [this.offHeap, this.exchange].map(async (store) => {
      if (store)
        await throughOutages(CLOSING_PATIENCE_MS, () => deleteAll(store, sharedPrefix(this.#appId))).finally(() =>
          store.close(),
        );
    });
    await Promise.allSettled([...shared, this.#disk?.close()]);
    clearInterval(this.#renewal);
  }
}
