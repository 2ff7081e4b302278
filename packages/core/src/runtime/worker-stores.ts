import { ModuleLoader } from '../closures/module-loader.js';
import type { Parcel } from '../closures/parcel.js';
import { ParcelLoader } from '../closures/parcel-loader.js';
import type { PathMappings } from '../closures/parcel-paths.js';
import type { BlockStore, Site, StoreBackend } from '../contracts/block-store.js';
import type { Backends } from '../protocol/backends.js';
import { withCircuitBreaker } from '../storage/circuit-breaker.js';
import { clearSite, deleteAll, sharedPrefix } from '../storage/keys.js';
import { backendsThatKeep } from '../storage/tiers/kinds.js';
import { AfterglowError, asStoreError } from '../support/errors.js';

/** An application's stores, on the main thread of a process that runs its executors. No method rejects. */
export interface WorkerStores {
  exchange: BlockStore | undefined;
  /** Removes what an executor that has ended left in its own stores. */
  clearExecutor(executorId: string): Promise<void>;
  /** Removes the application's unnamed shared blocks, once its driver is dead. It also works after `close`. */
  clearShared(): Promise<void>;
  close(): Promise<void>;
}

/** Call it before starting the threads: a disk store that is open on the main thread cleans up for them at exit. */
export async function openWorkerStores(parcel: Parcel, site: Site, pathMappings: PathMappings): Promise<WorkerStores> {
  const parcelLoader = new ParcelLoader({
    modules: new ModuleLoader(pathMappings),
    handles: refuseHandle,
    isDriver: false,
  });
  const backends = (await parcelLoader.revive(parcel)).value as Backends;
  const own = backendsThatKeep(backends.stores, 'inOwnStore').map(([, backend]) => backend);
  const shared = backendsThatKeep(backends.stores, 'inSharedStore').map(([, backend]) => backend);
  const opened: BlockStore[] = [];
  const close = async (): Promise<void> => void (await Promise.allSettled(opened.map(async (store) => store.close())));
  const open = async (backend: StoreBackend): Promise<BlockStore> => {
    const store = withCircuitBreaker(backend, site);
    await store.connect();
    opened.push(store);
    return store;
  };
  const clearShared = async (backend: StoreBackend | undefined): Promise<void> => {
    const store = await backend?.open(site);
    if (store) await deleteAll(store, sharedPrefix(site.appId)).finally(() => store.close());
  };

  try {
    for (const backend of own) await open(backend);
    return {
      exchange: backends.exchange && (await open(backends.exchange)),
      clearExecutor: async (executorId) =>
        void (await Promise.allSettled(own.map((backend) => clearSite(backend, { ...site, executorId })))),
      clearShared: async () => void (await Promise.allSettled([backends.exchange, ...shared].map(clearShared))),
      close,
    };
  } catch (error) {
    await close();
    throw asStoreError(error);
  }
}

async function refuseHandle(): Promise<never> {
  throw new AfterglowError(
    'NOT_TRANSFERABLE',
    'A backend uses a broadcast, an accumulator or a perExecutor() value. Give it plain data instead.',
  );
}
