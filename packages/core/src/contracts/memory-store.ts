/**
 * One executor's memory tier: values with sizes, in order of use.
 * It never drops a value by itself. The engine keeps to the budget, because only the engine knows
 * which blocks are being read and which should move to disk.
 */
export interface MemoryStore<V> {
  /** The sum of the sizes of the values held. */
  readonly usedBytes: number;
  /** Returns the value and makes it the most recently used. */
  get(key: string): V | undefined;
  /** Holds `value` as the most recently used, in place of any other under `key`. `size` is whole bytes, and may be zero. */
  set(key: string, value: V, size: number): void;
  /** Deleting nothing is fine. */
  delete(key: string): void;
  /** The values from least to most recently used. Iterating changes no order. */
  oldestFirst(): Iterable<V>;
}

export interface MemoryBackend {
  name: string;
  /** The budget of each executor. If absent, it follows the machine's memory. */
  maxBytes?: number;
  /** Which blocks make way: the least recently used, by default, or those that save least time for their size. */
  eviction?: 'lru' | 'cost';
  /** Travels to executors like any other function. */
  open<V>(): MemoryStore<V>;
}
