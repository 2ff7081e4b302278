// A backend may have no time limits of its own, and a call that never answers would leave its job waiting for ever.
import type { BlockStore } from '../contracts/block-store.js';
import type { CheckpointStore } from '../contracts/checkpointer.js';
import { unlessAborted, untilAborted } from '../support/abort.js';
import { AfterglowError } from '../support/errors.js';
import { afterWaiting } from '../support/patience.js';

/** Longer than our own stores go on trying, so that their clearer errors come first. */
const PATIENCE_MS = 35_000;
/** A store may still be sending this much of what it has taken, and is given time to do so slowly. */
const MAX_BYTES_IN_FLIGHT = 32 * 1024 * 1024;
const SLOW_BYTES_PER_MS = 256;

/** The error for a call that was given up on. */
export class Stalled extends AfterglowError {
  constructor(store: string, ms: number) {
    const seconds = Math.round(ms / 1000);
    super(
      'STORE_UNAVAILABLE',
      `The store "${store}" gave no answer for ${seconds} s. Check that it is up and in reach.`,
    );
  }
}

export interface Patience {
  /** The store's name, for the message. */
  store: string;
  ms?: number;
  /** If so, waiting does not keep the process alive. */
  inBackground?: boolean;
}

/** Aborts its signal if the store's turn lasts too long. */
class Watchdog extends AbortController {
  readonly #patience: Patience;
  #timer: NodeJS.Timeout | undefined;
  #isOff = false;

  constructor(patience: Patience) {
    super();
    this.#patience = patience;
    this.storesTurn();
  }

  storesTurn(extraMs = 0): void {
    const { store, ms = PATIENCE_MS, inBackground } = this.#patience;
    this.ourTurn();
    if (this.#isOff) return;
    this.#timer = afterWaiting(ms + extraMs, () => this.abort(new Stalled(store, ms + extraMs)));
    if (inBackground) this.#timer.unref();
  }

  ourTurn(): void {
    clearInterval(this.#timer);
  }

  /** Settles like `work`, unless that stalls. */
  async guard<T>(work: () => T | Promise<T>): Promise<T> {
    try {
      return await unlessAborted(Promise.resolve(work()), this.signal);
    } finally {
      this.#isOff = true;
      this.ourTurn();
    }
  }
}

export function callUnlessStalled<T>(patience: Patience, call: () => T | Promise<T>): Promise<T> {
  return new Watchdog(patience).guard(call);
}

export async function* readUnlessStalled<T>(patience: Patience, items: AsyncIterable<T>): AsyncGenerator<T> {
  const watchdog = new Watchdog(patience);
  try {
    for await (const item of untilAborted(items, watchdog.signal)) {
      watchdog.ourTurn();
      yield item;
      watchdog.storesTurn();
    }
  } finally {
    watchdog.ourTurn();
  }
}

/** A put has stalled if it neither asks for the next chunk nor settles. Time spent making the chunks does not count. */
export async function putUnlessStalled<T>(
  patience: Patience,
  chunks: AsyncIterable<Uint8Array>,
  signal: AbortSignal | undefined,
  put: (chunks: AsyncIterable<Uint8Array>, signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const watchdog = new Watchdog(patience);
  let taken = 0;
  const handOver = (): void => watchdog.storesTurn(Math.min(taken, MAX_BYTES_IN_FLIGHT) / SLOW_BYTES_PER_MS);
  async function* watched(): AsyncGenerator<Uint8Array> {
    watchdog.ourTurn();
    try {
      for await (const chunk of chunks) {
        taken += chunk.length;
        handOver();
        yield chunk;
        watchdog.ourTurn();
        watchdog.signal.throwIfAborted();
      }
    } finally {
      handOver();
    }
  }
  const cancel = (): void => watchdog.abort(signal?.reason);
  signal?.addEventListener('abort', cancel);
  if (signal?.aborted) cancel();
  return watchdog
    .guard(() => put(watched(), watchdog.signal))
    .finally(() => signal?.removeEventListener('abort', cancel));
}

export async function openUnlessStalled(
  name: string,
  open: () => CheckpointStore | Promise<CheckpointStore>,
): Promise<CheckpointStore> {
  const patience = { store: name };
  const store = await callUnlessStalled(patience, open);
  return {
    write: (slot, chunks, options) =>
      putUnlessStalled(patience, chunks, options?.signal, (watched, signal) => store.write(slot, watched, { signal })),
    find: (checkpoint, fingerprint) => callUnlessStalled(patience, () => store.find(checkpoint, fingerprint)),
    fingerprints: (checkpoint) => readUnlessStalled(patience, store.fingerprints(checkpoint)),
    read: (receipt, options) => readUnlessStalled(patience, store.read(receipt, options)),
    commit: (manifest) => callUnlessStalled(patience, () => store.commit(manifest)),
    load: (location) => callUnlessStalled(patience, () => store.load(location)),
    refile: store.refile && (async (...values) => callUnlessStalled(patience, () => store.refile?.(...values))),
    writeNotes: async (...values) => callUnlessStalled(patience, () => store.writeNotes?.(...values)),
    readNotes: (checkpoint) => callUnlessStalled(patience, () => store.readNotes?.(checkpoint)),
    memos: store.memos && blocksUnlessStalled(patience, store.memos),
    close: () => callUnlessStalled(patience, () => store.close()),
  };
}

function blocksUnlessStalled(patience: Patience, store: BlockStore): BlockStore {
  const read = async (open: () => ReturnType<BlockStore['get']>): ReturnType<BlockStore['get']> => {
    const chunks = await callUnlessStalled(patience, open);
    return chunks && readUnlessStalled(patience, chunks);
  };
  const getRange = store.getRange?.bind(store);
  return {
    put: (key, chunks, options) =>
      putUnlessStalled(patience, chunks, options?.signal, (watched, signal) => store.put(key, watched, { signal })),
    get: (key, options) => read(() => store.get(key, options)),
    getRange: getRange && ((...range) => read(() => getRange(...range))),
    delete: (key) => callUnlessStalled(patience, () => store.delete(key)),
    list: (prefix) => readUnlessStalled(patience, store.list(prefix)),
    close: () => callUnlessStalled(patience, () => store.close()),
  };
}
