import type { MemoryStore } from '@afterglow/core';
import { LRUCache } from 'lru-cache';

/** lru-cache takes only whole sizes above zero, and a block may be empty. So each entry counts one byte more there. */
const PADDING = 1;

interface Entry<V> {
  key: string;
  value: V;
}

export function openMemoryStore<V>(): MemoryStore<V> {
  // lru-cache insists on a bound. This one is never reached, since the engine decides what to evict.
  const entries = new LRUCache<string, Entry<V>>({ maxSize: Number.MAX_SAFE_INTEGER });

  return {
    get usedBytes() {
      return entries.calculatedSize - entries.size * PADDING;
    },
    get: (key) => entries.get(key)?.value,
    set: (key, value, size) => void entries.set(key, { key, value }, { size: Math.ceil(size) + PADDING }),
    delete: (key) => void entries.delete(key),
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
