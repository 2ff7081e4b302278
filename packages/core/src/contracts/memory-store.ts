/**
 * One executor's open memory store. It holds values with their sizes, and tracks the order in which they were used.
 *
 * It never drops a value by itself. Afterglow enforces the budget, because only it knows which blocks are being read
 * and which should move to disk.
 */
export interface MemoryStore<V> {
  /** The sum of the sizes of the values held. */
  readonly usedBytes: number;
  /** Returns the value and makes it the most recently used. It returns `undefined` if there is none. */
  get(key: string): V | undefined;
  /**
   * Stores `value` as the most recently used, replacing any other under `key`. `size` is a whole number of bytes, and
   * may be zero.
   */
  set(key: string, value: V, size: number): void;
  /** Removes the value. It is not an error if there is none. */
  delete(key: string): void;
  /** Lists the values from least to most recently used. Iterating does not change that order. */
  oldestFirst(): Iterable<V>;
}

/** Describes a memory store and how to open it, for `stores.memory`. `memoryStore()` returns one. */
export interface MemoryBackend {
  /** A short name for this kind of store, for messages. */
  name: string;
  /**
   * Each executor's memory budget, in bytes. By default, the executors share 30% of the memory of the machine or
   * container.
   */
  maxBytes?: number;
  /**
   * Which blocks are dropped when memory is full. `'lru'`, the default, drops the least recently used. `'cost'` drops
   * those that save the least time for their size.
   */
  eviction?: 'lru' | 'cost';
  /** Makes an empty store. It is copied to the executors like any other function. */
  open<V>(): MemoryStore<V>;
}
