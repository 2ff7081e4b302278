import type { BlockStore } from '../contracts/block-store.js';
import { ignore } from '../support/async.js';
import { AfterglowError, hasCode, messageOf } from '../support/errors.js';

const PROBE_MS = 250;

export interface GuardedStore extends BlockStore {
  /** False during an outage, when every call fails at once. */
  readonly available: boolean;
  /** Opens the store now, and rejects if that fails. */
  connect(): Promise<unknown>;
  touch(keys: string[], ttlMs: number): Promise<void>;
}

/**
 * Opens a store on first use, and pays for an outage once: after a failure, calls fail at once
 * until a probe in the background gets an answer.
 */
export function withCircuitBreaker(open: () => BlockStore | Promise<BlockStore>): GuardedStore {
  let opening: Promise<BlockStore> | undefined;
  let outage: AfterglowError | undefined;
  let closed = false;

  const opened = (): Promise<BlockStore> => {
    opening ??= (async () => open())().catch((error) => {
      opening = undefined;
      throw error;
    });
    return opening;
  };
  const probe = (): void => {
    const attempt = async (): Promise<void> => {
      if (closed) return;
      await (await opened()).get('afterglow-probe');
      outage = undefined;
    };
    setTimeout(() => attempt().catch(probe), PROBE_MS).unref();
  };
  const note = (error: unknown, signal?: AbortSignal): unknown => {
    const answered = error instanceof AfterglowError && !hasCode(error, 'STORE_UNAVAILABLE');
    if (answered || signal?.aborted || outage) return error;
    outage = new AfterglowError('STORE_UNAVAILABLE', messageOf(error), { cause: error });
    probe();
    return error;
  };
  const guard = async <T>(use: (store: BlockStore) => Promise<T> | T, signal?: AbortSignal): Promise<T> => {
    if (outage) throw outage;
    try {
      return await use(await opened());
    } catch (error) {
      throw note(error, signal);
    }
  };
  async function* watch<T>(items: AsyncIterable<T>, signal?: AbortSignal): AsyncGenerator<T> {
    try {
      yield* items;
    } catch (error) {
      throw note(error, signal);
    }
  }

  return {
    get available() {
      return outage === undefined;
    },
    connect: opened,
    put: (key, chunks, options) => guard((store) => store.put(key, chunks, options), options?.signal),
    async get(key, options) {
      const chunks = await guard((store) => store.get(key, options), options?.signal);
      return chunks && watch(chunks, options?.signal);
    },
    delete: (key) => guard((store) => store.delete(key)),
    async *list(prefix) {
      yield* watch(await guard((store) => store.list(prefix)));
    },
    touch: (keys, ttlMs) => guard((store) => store.touch?.(keys, ttlMs)),
    async close() {
      closed = true;
      await (await opening?.catch(ignore))?.close();
    },
  };
}
