import { MAKE_IT } from '../closures/remedies.js';
import type { BlockStore } from '../contracts/block-store.js';
import type { Checkpointer, CheckpointStore, Receipt } from '../contracts/checkpointer.js';
import type { Catalog, Resource } from '../driver/catalog.js';
import { openUnlessStalled } from '../storage/stalls.js';
import type { StoreMeter } from '../storage/store-meter.js';
import { streamOf } from '../support/async.js';
import { AfterglowError, asStoreError, internalError } from '../support/errors.js';
import { rememberSuccess } from '../support/remember.js';

const REMEDY =
  'Call await sc.setCheckpointDir(path) first, or pass checkpointer (from @afterglow/checkpoint) to createContext.';

/** A checkpointer, as the driver has opened it and as executors fetch it. */
export interface CheckpointLocation {
  resourceId: string;
  store: CheckpointStore;
  /** Where it is, for people. */
  place: string;
}

/** The checkpointers that a context has been given. An RDD stays with the one that it was marked under. */
export class CheckpointLocations {
  readonly #appId: string;
  readonly #catalog: Catalog;
  readonly #meter: StoreMeter;
  readonly #opened: { location: CheckpointLocation; resource: Resource }[] = [];
  readonly #probes = new Map<string, Promise<Receipt | undefined>>();

  constructor(appId: string, catalog: Catalog, meter: StoreMeter) {
    this.#appId = appId;
    this.#catalog = catalog;
    this.#meter = meter;
  }

  get isSet(): boolean {
    return this.#opened.length > 0;
  }

  get current(): CheckpointLocation {
    const current = this.#opened.at(-1);
    if (current) return current.location;
    throw new AfterglowError('STORE_MISSING', `This context has no checkpoint location. ${REMEDY}`);
  }

  /** The id of the current location. Throws unless it can keep the memo. */
  forMemo(name: string): string {
    const location = this.#opened.at(-1)?.location;
    if (location?.store.memos) return location.resourceId;
    const problem = location
      ? "and this context's checkpointer cannot hold memos. Set the property memos of its store to a durable BlockStore, or use checkpointer(backend) from @afterglow/checkpoint."
      : `and this context has no checkpoint location. ${REMEDY}`;
    throw new AfterglowError('STORE_MISSING', `The memo "${name}" is kept where checkpoints go, ${problem}`);
  }

  memoStore(resourceId: string): { store: BlockStore; place: string } {
    const location = this.#locationOf(resourceId);
    if (!location?.store.memos) throw internalError('a memo has lost its checkpoint location');
    return { store: location.store.memos, place: location.place };
  }

  async use(checkpointer: Checkpointer): Promise<void> {
    const resource = this.#catalog.pack(checkpointer, 'the checkpointer', MAKE_IT.inBackend);
    const site = { appId: this.#appId, executorId: 'driver' };
    const { name, location: place = name } = checkpointer;
    try {
      const store = this.#meter.ofCheckpoints(name, await openUnlessStalled(name, () => checkpointer.open(site)));
      this.#opened.push({ location: { resourceId: resource.id, store, place }, resource });
    } catch (error) {
      throw asStoreError(error);
    }
  }

  /** A few bytes for executors elsewhere to look for. Nothing if the location cannot be written, as reading needs no proof. */
  probe(resourceId: string): Promise<Receipt | undefined> {
    return rememberSuccess(this.#probes, resourceId, async () =>
      this.#locationOf(resourceId)
        ?.store.write({ name: 'afterglow-probe', partition: 0 }, streamOf([Buffer.from(this.#appId)]))
        .catch(() => undefined),
    );
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.#opened.map(({ location }) => location.store.close()));
  }

  #locationOf(resourceId: string): CheckpointLocation | undefined {
    return this.#opened.find(({ resource }) => resource.id === resourceId)?.location;
  }
}
