import type { MemoryBackend, Size } from '@afterglow/core';
import { AfterglowError, checkOptions, parseSize } from '@afterglow/core/backend';
import { openMemoryStore } from './lru-store.js';

/** The options of `memoryStore`. */
export interface MemoryStoreOptions {
  /**
   * Each executor's memory budget for cached blocks, shuffle output, sorts and aggregations. By default, the executors
   * share 30% of the memory of the machine or container.
   */
  maxBytes?: Size;
  /**
   * Which blocks are dropped when memory is full. `'lru'`, the default, drops the least recently used. `'cost'` keeps
   * the blocks that save the most time for their size.
   */
  eviction?: 'lru' | 'cost';
}

/** Makes a store that keeps blocks in each executor's memory. Pass it to `createContext` as `stores.memory`. */
export function memoryStore(options: MemoryStoreOptions = {}): MemoryBackend {
  const { maxBytes, eviction } = checkOptions('memoryStore', options, ['maxBytes', 'eviction']);
  if (eviction !== undefined && eviction !== 'lru' && eviction !== 'cost')
    throw new AfterglowError('INVALID_ARGUMENT', "memoryStore's eviction must be 'lru' or 'cost'.");
  return {
    name: 'memory',
    ...(maxBytes === undefined ? {} : { maxBytes: parseSize("memoryStore's maxBytes", maxBytes) }),
    ...(eviction && { eviction }),
    open: () => openMemoryStore(),
  };
}
