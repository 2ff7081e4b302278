import type { MemoryStore } from '@afterglow/core';
import { LRUCache } from 'lru-cache';

interface Entry<V> {
  key: string;
  value: V;
  size: number;
}

export function openMemoryStore<V>(): MemoryStore<V> {
  // lru-cache insists on a bound and refuses a size of zero. So it only keeps the order, under a bound
  // that is never reached, and bytes are counted here.
  const entries = new LRUCache<string, Entry<V>>({ maxSize: Number.MAX_SAFE_INTEGER, sizeCalculation: () => 1 });
  let usedBytes = 0;

  function remove(key: string): void {
    usedBytes -= entries.peek(key)?.size ?? 0;
    entries.delete(key);
    // Sizes may be estimates with fractions, whose rounding errors should not add up for ever.
    if (entries.size === 0) usedBytes = 0;
  }

  return {
    get usedBytes() {
      return usedBytes;
    },
    get: (key) => entries.get(key)?.value,
    set(key, value, size) {
      remove(key);
      entries.set(key, { key, value, size });
      usedBytes += size;
    },
    delete: remove,
    *oldestFirst() {
      // Staying one entry ahead lets the caller delete the value that it was just given.
      const order = entries.rvalues() as Iterator<Entry<V>>;
      for (let next = order.next(); !next.done; ) {
        const entry = next.value;
        next = order.next();
        if (entries.peek(entry.key) === entry) yield entry.value;
      }
    },
  };
}
