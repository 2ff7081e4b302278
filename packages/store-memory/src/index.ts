import type { MemoryBackend, Size } from '@afterglow/core';
import { AfterglowError, checkOptions, parseSize } from '@afterglow/core/backend';
import { openMemoryStore } from './lru-store.js';

export interface MemoryStoreOptions {
  /** The budget of each executor. By default it follows the machine's memory. */
  maxBytes?: Size;
  /** `'lru'`, the default, evicts the least recently used block. `'cost'` keeps what saves most time for its size. */
  eviction?: 'lru' | 'cost';
}

/** The memory tier, for the `memory` slot of `stores`. */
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
