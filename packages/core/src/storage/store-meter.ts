// Counts the calls that one thread makes to its stores.
import type { BlockStore } from '../contracts/block-store.js';
import type { CheckpointStore } from '../contracts/checkpointer.js';
import { ignore } from '../support/async.js';
import { remember } from '../support/remember.js';

interface Amounts {
  calls: number;
  bytes: number;
  /** Spent waiting for the store, and not for whoever gives or takes the bytes. */
  ms: number;
  errors: number;
}

/** The calls of one method of one store. */
export interface StoreCalls extends Amounts {
  /** What the store is for: `disk`, `offHeap`, `exchange`, `checkpoints` or `memos`. */
  store: string;
  /** The name of its backend. */
  backend: string;
  method: string;
}

type Chunks = AsyncIterable<Uint8Array>;
type Options = { signal?: AbortSignal } | undefined;

export class StoreMeter {
  readonly #counts = new Map<string, StoreCalls>();
  readonly #onFirstCount: () => void;

  /** `onFirstCount` is called when there is something to `take` again. */
  constructor(onFirstCount: () => void = ignore) {
    this.#onFirstCount = onFirstCount;
  }

  get counts(): StoreCalls[] {
    return [...this.#counts.values()];
  }

  /** The counts, which then start again from nothing. */
  take(): StoreCalls[] {
    const { counts } = this;
    this.#counts.clear();
    return counts;
  }

  add({ store, backend, method, ...more }: Omit<StoreCalls, keyof Amounts> & Partial<Amounts>): void {
    if (this.#counts.size === 0) this.#onFirstCount();
    const nothing = (): StoreCalls => ({ store, backend, method, calls: 0, bytes: 0, ms: 0, errors: 0 });
    const counts = remember(this.#counts, `${store}/${method}/${backend}`, nothing);
    for (const amount of ['calls', 'bytes', 'ms', 'errors'] as const) counts[amount] += more[amount] ?? 0;
  }

  /** `store` has to be a plain object, as those behind our time limits are. */
  ofBlocks<Store extends BlockStore>(purpose: string, backend: string, store: Store): Store {
    const method = this.#methodsOf(purpose, backend);
    const [put, get, ranged, remove, list, touch] = ['put', 'get', 'getRange', 'delete', 'list', 'touch'].map(method);
    const { getRange, touch: renew } = store;
    const metered: Partial<BlockStore> = {
      put: (key, chunks, options) => put.write(chunks, (counted) => store.put(key, counted, options), options),
      get: (key, options) => get.open(() => store.get(key, options), options),
      getRange:
        getRange && ((key, start, end, options) => ranged.open(() => getRange(key, start, end, options), options)),
      delete: (key) => remove.call(() => store.delete(key)),
      list: (prefix) => list.stream(store.list(prefix)),
      touch: renew && ((keys, ttlMs) => touch.call(() => renew(keys, ttlMs))),
    };
    return { ...store, ...metered };
  }

  /** The same for a checkpointer's store, and for the memos in it. */
  ofCheckpoints(backend: string, store: CheckpointStore): CheckpointStore {
    const method = this.#methodsOf('checkpoints', backend);
    const counted =
      <Values extends unknown[], T>(name: string, call: (...values: Values) => Promise<T>) =>
      (...values: Values): Promise<T> =>
        method(name).call(() => call(...values));
    return {
      write: (slot, chunks, options) =>
        method('write').write(chunks, (each) => store.write(slot, each, options), options),
      read: (receipt, options) => method('read').stream(store.read(receipt, options), options),
      fingerprints: (name) => method('fingerprints').stream(store.fingerprints(name)),
      find: counted('find', store.find),
      commit: counted('commit', store.commit),
      load: counted('load', store.load),
      refile: store.refile && counted('refile', store.refile),
      writeNotes: store.writeNotes && counted('writeNotes', store.writeNotes),
      readNotes: store.readNotes && counted('readNotes', store.readNotes),
      memos: store.memos && this.ofBlocks('memos', backend, store.memos),
      close: store.close,
    };
  }

  #methodsOf(store: string, backend: string): (method: string) => MeteredMethod {
    return (method) => new MeteredMethod((amounts) => this.add({ store, backend, method, ...amounts }));
  }
}

/** A call that fails because its caller gave up is no error of the store's. */
class MeteredMethod {
  readonly #add: (amounts: Partial<Amounts>) => void;

  constructor(add: (amounts: Partial<Amounts>) => void) {
    this.#add = add;
  }

  async call<T>(call: () => Promise<T>, options?: Options): Promise<T> {
    const since = performance.now();
    try {
      return await call();
    } catch (error) {
      if (!options?.signal?.aborted) this.#add({ errors: 1 });
      throw error;
    } finally {
      this.#add({ calls: 1, ms: performance.now() - since });
    }
  }

  async open(open: () => Promise<Chunks | undefined>, options: Options): Promise<Chunks | undefined> {
    const chunks = await this.call(open, options);
    return chunks && this.stream(chunks, options, 0);
  }

  async *stream<T>(items: AsyncIterable<T>, options?: Options, calls = 1): AsyncGenerator<T> {
    let since = performance.now();
    this.#add({ calls });
    try {
      for await (const item of items) {
        this.#add({ ms: performance.now() - since, bytes: ArrayBuffer.isView(item) ? item.byteLength : 0 });
        yield item;
        since = performance.now();
      }
    } catch (error) {
      this.#add({ ms: performance.now() - since, errors: options?.signal?.aborted ? 0 : 1 });
      throw error;
    }
    this.#add({ ms: performance.now() - since });
  }

  async write<T>(chunks: Chunks, write: (chunks: Chunks) => Promise<T>, options: Options): Promise<T> {
    let hasSourceFailed = false;
    /** Unset while the store waits for a chunk. */
    let since: number | undefined = performance.now();
    const lap = (amounts: Partial<Amounts>): void => {
      this.#add({ ...amounts, ms: since === undefined ? 0 : performance.now() - since });
      since = undefined;
    };
    async function* counted(): AsyncGenerator<Uint8Array> {
      lap({});
      try {
        for await (const chunk of chunks) {
          since = performance.now();
          yield chunk;
          lap({ bytes: chunk.length });
        }
      } catch (error) {
        hasSourceFailed = true;
        throw error;
      }
      since = performance.now();
    }
    let errors = 0;
    try {
      return await write(counted());
    } catch (error) {
      if (!hasSourceFailed && !options?.signal?.aborted) errors = 1;
      throw error;
    } finally {
      lap({ calls: 1, errors });
    }
  }
}
