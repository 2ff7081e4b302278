import type { Checkpointer, CheckpointStore, Receipt } from '../contracts/checkpointer.js';
import type { Catalog, Resource } from '../driver/catalog.js';
import { openUnlessStalled } from '../storage/stalls.js';
import { streamOf } from '../support/async.js';
import { AfterglowError, asStoreError } from '../support/errors.js';
import { rememberSuccess } from '../support/remember.js';

/** A checkpointer, as the driver has opened it and as executors fetch it. */
export interface CheckpointLocation {
  resourceId: string;
  store: CheckpointStore;
}

/** The checkpointers that a context has been given. An RDD stays with the one that it was marked under. */
export class CheckpointLocations {
  readonly #appId: string;
  readonly #catalog: Catalog;
  readonly #opened: { location: CheckpointLocation; resource: Resource }[] = [];
  readonly #probes = new Map<string, Promise<Receipt | undefined>>();

  constructor(appId: string, catalog: Catalog) {
    this.#appId = appId;
    this.#catalog = catalog;
  }

  get current(): CheckpointLocation {
    const current = this.#opened.at(-1);
    if (current) return current.location;
    throw new AfterglowError(
      'STORE_MISSING',
      'This context has no checkpoint location. Call await sc.setCheckpointDir(path) first, or pass checkpointer (from @afterglow/checkpoint) to createContext.',
    );
  }

  async use(checkpointer: Checkpointer): Promise<void> {
    const resource = this.#catalog.pack(checkpointer, 'the checkpointer');
    const site = { appId: this.#appId, executorId: 'driver' };
    try {
      const store = await openUnlessStalled(checkpointer.name, () => checkpointer.open(site));
      this.#opened.push({ location: { resourceId: resource.id, store }, resource });
    } catch (error) {
      throw asStoreError(error);
    }
  }

  /** A few bytes for executors elsewhere to look for. Nothing if the location cannot be written, as reading needs no proof. */
  probe(resourceId: string): Promise<Receipt | undefined> {
    return rememberSuccess(this.#probes, resourceId, async () => {
      const store = this.#opened.find(({ resource }) => resource.id === resourceId)?.location.store;
      return store
        ?.write({ name: 'afterglow-probe', partition: 0 }, streamOf([Buffer.from(this.#appId)]))
        .catch(() => undefined);
    });
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.#opened.map(({ location }) => location.store.close()));
  }
}
