import { invalid } from '../support/check.js';

/**
 * An open store, which keeps blocks of bytes under keys. Implement it to add a kind of storage.
 *
 * A key has at most 512 characters. It consists of segments of `a-z 0-9 . _ -` joined by `/`, and no segment starts
 * with a dot. No key is a folder of another, so `a` and `a/b` are never both in use.
 *
 * Neither the caller nor the store may change a chunk after handing it over. Calls may overlap. An open store with no
 * call in progress must not keep the process alive.
 */
export interface BlockStore {
  /**
   * Stores `chunks` under `key`, atomically: a reader gets the old block or the whole new one. If `chunks` throws or
   * `signal` aborts, it rejects with that error and leaves `key` as it was. A block may be empty. `ttlMs` is a hint
   * that the block may be deleted after that long, which a store may ignore.
   */
  put(
    key: string,
    chunks: AsyncIterable<Uint8Array>,
    options?: { ttlMs?: number; signal?: AbortSignal },
  ): Promise<void>;
  /**
   * Resolves to the block's bytes, which may be chunked differently from how they were put. It resolves to `undefined`
   * only if the store answered and holds no such block. An outage rejects. A fault in the middle of a read makes the
   * iterator throw; it never just ends early. A reader may stop early, and `signal` cancels the read.
   */
  get(key: string, options?: { signal?: AbortSignal }): Promise<AsyncIterable<Uint8Array> | undefined>;
  /**
   * Resolves to the block's bytes from `start` up to `end`, where `start < end`. It gives fewer bytes, or none, if the
   * block ends before that. It treats a missing block, faults and `signal` as `get` does. If a store lacks this method,
   * its blocks are read from the start.
   */
  getRange?(
    key: string,
    start: number,
    end: number,
    options?: { signal?: AbortSignal },
  ): Promise<AsyncIterable<Uint8Array> | undefined>;
  /** Removes the block. It is not an error if there is none. */
  delete(key: string): Promise<void>;
  /**
   * Lists every completely stored block whose key starts with the text `prefix`, once each and in any order. An outage
   * throws.
   */
  list(prefix: string): AsyncIterable<BlockListing>;
  /**
   * Keeps these blocks for `ttlMs` from now, ignoring keys that are absent. Only a store that expires blocks needs it.
   */
  touch?(keys: string[], ttlMs: number): Promise<void>;
  /** Releases connections and files. The blocks of a shared or durable store stay. Closing twice is fine. */
  close(): Promise<void>;
}

/** Describes one block that a store lists. */
export interface BlockListing {
  /** The key of the block. */
  key: string;
  /** The size of the block, in bytes. */
  size: number;
  /** When the block was written, in milliseconds since 1970. */
  modifiedMs: number;
}

/** Says who is opening a backend. Both ids are valid segments of a block key. */
export interface Site {
  /** The id of the context, which is `sc.appId`. */
  appId: string;
  /** The id of the executor, or `'driver'` for the driver. */
  executorId: string;
}

/**
 * Describes a store and how to open it. Functions such as `diskStore()` return one. The driver and each executor open
 * it for themselves.
 */
export interface StoreBackend {
  /** A short name for this kind of store, such as `'redis'`, for messages. */
  name: string;
  /** Whether every executor sees the same blocks, and other applications do too. */
  shared: boolean;
  /** Whether blocks outlive the application and are never evicted. */
  durable: boolean;
  /** Where the blocks are, for people to read: a folder, or a URL with no secret in it. */
  location?: string;
  /**
   * Opens the store. It rejects if the store is set up wrongly or cannot be reached. It is copied to the executors like
   * any other function.
   */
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
