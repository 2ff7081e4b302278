import type { BlockStore, Site, StoreBackend } from '../contracts/block-store.js';
import { withLayerCheck } from '../contracts/layer-marks.js';
import { ignore, streamOf } from '../support/async.js';
import { AfterglowError, hasCode, messageOf } from '../support/errors.js';
import { SHARED_TTL_MS, sitePrefix } from './keys.js';
import { readRange } from './ranges.js';
import { callUnlessStalled, putUnlessStalled, readUnlessStalled, Stalled } from './stalls.js';

const PROBE_MS = 250;
/** Short, since a block that is not stored can be computed again, and a shuffle tries again. */
const PUT_PATIENCE_MS = 10_000;

export interface GuardedStore extends BlockStore {
  /** Opens the store now, and rejects if that fails. It gives the store unguarded, to show which methods that has. */
  connect(): Promise<BlockStore>;
  /** A store that has none is read from the start. */
  getRange: NonNullable<BlockStore['getRange']>;
  touch(keys: string[], ttlMs: number): Promise<void>;
}

/** Once it has tripped, it throws until `probe` succeeds. */
class Breaker {
  readonly #probe: () => Promise<unknown>;
  #outage: AfterglowError | undefined;

  constructor(probe: () => Promise<unknown>) {
    this.#probe = probe;
  }

  check(): void {
    if (this.#outage) throw this.#outage;
  }

  trip(cause: unknown): void {
    if (this.#outage) return;
    this.#outage = new AfterglowError('STORE_UNAVAILABLE', messageOf(cause), { cause });
    this.#probeLater();
  }

  #probeLater(): void {
    const reset = (): void => {
      this.#outage = undefined;
    };
    setTimeout(() => this.#probe().then(reset, () => this.#probeLater()), PROBE_MS).unref();
  }
}

/**
 * Opens a store on first use, and pays for an outage once: after a failure, calls fail at once until a probe in the
 * background gets an answer. A store whose puts have stalled can still be read.
 *
 * Libraries such as opossum test for recovery by letting a caller's call through, which would stall a task.
 */
export function withCircuitBreaker(backend: StoreBackend, site: Site): GuardedStore {
  const patience = { store: backend.name };
  const putPatience = { ...patience, ms: PUT_PATIENCE_MS };
  const probeKey = `${sitePrefix(site)}probe`;
  let opening: Promise<BlockStore> | undefined;
  let closed = false;

  const opened = (): Promise<BlockStore> => {
    opening ??= callUnlessStalled(patience, () => withLayerCheck(backend).open(site)).catch((error) => {
      opening = undefined;
      throw error;
    });
    return opening;
  };
  const probing = (probe: (store: BlockStore) => Promise<unknown>): Breaker =>
    new Breaker(async () => {
      if (!closed) await callUnlessStalled({ ...putPatience, inBackground: true }, async () => probe(await opened()));
    });
  const calls = probing((store) => store.get(probeKey));
  const puts = probing(async (store) => {
    // A refusal is an answer too.
    await store.put(probeKey, streamOf([new Uint8Array(1)]), { ttlMs: SHARED_TTL_MS }).catch(ignore);
    await store.delete(probeKey).catch(ignore);
  });

  const note = (error: unknown, signal?: AbortSignal, onStall = calls): unknown => {
    const answered = error instanceof AfterglowError && !hasCode(error, 'STORE_UNAVAILABLE');
    if (!answered && !signal?.aborted) (error instanceof Stalled ? onStall : calls).trip(error);
    return error;
  };
  const guard = async <T>(use: (store: BlockStore) => Promise<T> | T, signal?: AbortSignal): Promise<T> => {
    calls.check();
    try {
      const store = await opened();
      return await callUnlessStalled(patience, () => use(store));
    } catch (error) {
      throw note(error, signal);
    }
  };
  async function* watch<T>(items: AsyncIterable<T>, signal?: AbortSignal): AsyncGenerator<T> {
    try {
      yield* readUnlessStalled(patience, items);
    } catch (error) {
      throw note(error, signal);
    }
  }

  return {
    connect: opened,
    async put(key, chunks, options) {
      calls.check();
      puts.check();
      try {
        const store = await opened();
        await putUnlessStalled(putPatience, chunks, options?.signal, (watched, signal) =>
          store.put(key, watched, { ...options, signal }),
        );
      } catch (error) {
        throw note(error, options?.signal, puts);
      }
    },
    async get(key, options) {
      const chunks = await guard((store) => store.get(key, options), options?.signal);
      return chunks && watch(chunks, options?.signal);
    },
    async getRange(key, start, end, options) {
      const chunks = await guard((store) => readRange(store, key, start, end, options), options?.signal);
      return chunks && watch(chunks, options?.signal);
    },
    delete: (key) => guard((store) => store.delete(key)),
    async *list(prefix) {
      yield* watch(await guard((store) => store.list(prefix)));
    },
    touch: (keys, ttlMs) => guard((store) => store.touch?.(keys, ttlMs)),
    async close() {
      closed = true;
      const store = await opening?.catch(ignore);
      await callUnlessStalled(patience, () => store?.close());
    },
  };
}
