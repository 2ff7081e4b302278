import { invalid } from '../support/check.js';

/**
 * Keeps blocks of bytes under keys.
 *
 * A key is segments of `a-z 0-9 . _ -` joined by `/`, at most 512 characters, with no segment starting
 * with a dot. No key is a folder of another. Nobody changes a chunk after handing it over.
 * Calls may overlap. An open store with no call in progress does not keep the process alive.
 */
export interface BlockStore {
  /**
   * Stores `chunks` under `key`, atomically: a reader gets the old block or the whole new one.
   * If `chunks` throws or `signal` aborts, rejects with that error and leaves `key` as it was.
   * A block may be empty. `ttlMs` is a hint that the block may go after that long; a store may ignore it.
   */
  put(
    key: string,
    chunks: AsyncIterable<Uint8Array>,
    options?: { ttlMs?: number; signal?: AbortSignal },
  ): Promise<void>;
  /**
   * Resolves to the block's bytes, which may be chunked differently from how they were put.
   * Resolves to `undefined` only if the store answered and holds no such block. An outage rejects.
   * A fault in mid-read makes the iterator throw; it never just ends early. A reader may stop early.
   */
  get(key: string, options?: { signal?: AbortSignal }): Promise<AsyncIterable<Uint8Array> | undefined>;
  /**
   * Like `get`, for the bytes from `start` up to `end`, which is larger. It gives fewer, or none, if the block ends
   * before that. A store without this is read from the start.
   */
  getRange?(
    key: string,
    start: number,
    end: number,
    options?: { signal?: AbortSignal },
  ): Promise<AsyncIterable<Uint8Array> | undefined>;
  /** Removes the block. Deleting nothing is fine. */
  delete(key: string): Promise<void>;
  /** Every whole block whose key starts with the text `prefix`, once each, in any order. An outage throws. */
  list(prefix: string): AsyncIterable<BlockListing>;
  /** For a store that expires blocks: keeps these for `ttlMs` from now. Absent keys are ignored. */
  touch?(keys: string[], ttlMs: number): Promise<void>;
  /** Releases connections and files. Blocks of a shared or durable store stay. Closing twice is fine. */
  close(): Promise<void>;
}

export interface BlockListing {
  key: string;
  size: number;
  modifiedMs: number;
}

/** Who is opening a backend. Both ids are valid key segments, and the driver's `executorId` is `'driver'`. */
export interface Site {
  appId: string;
  executorId: string;
}

/** A kind of store, ready to be opened by the driver and by each executor. */
export interface StoreBackend {
  name: string;
  /** Every executor sees the same blocks, and so do other applications. */
  shared: boolean;
  /** Blocks outlive the application and are never evicted. */
  durable: boolean;
  /** Where the blocks are, for people: a folder or a URL with no secret in it. */
  location?: string;
  /** Travels to executors like any other function. Rejects if the store is set up wrongly or out of reach. */
  open(site: Site): BlockStore | Promise<BlockStore>;
}

const KEY = /^[a-z0-9_-][a-z0-9._-]*(?:\/[a-z0-9_-][a-z0-9._-]*)*$/;

/** Returns `key`, or throws if it is not a valid block key. */
export function checkKey(key: string): string {
  if (typeof key === 'string' && key.length <= 512 && KEY.test(key)) return key;
  throw invalid(
    'A block key',
    'at most 512 characters: segments of a-z 0-9 . _ - joined by /, none starting with a dot',
    key,
  );
}
