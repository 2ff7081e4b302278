import type { MemoryBackend, Size } from '@afterglow/core';
import { checkOptions, parseSize } from '@afterglow/core/backend';
import { openMemoryStore } from './lru-store.js';

export interface MemoryStoreOptions {
  /** The budget of each executor. By default it follows the machine's memory. */
  maxBytes?: Size;
}

/** The memory tier, for the `memory` slot of `stores`. */
export function memoryStore(options: MemoryStoreOptions = {}): MemoryBackend {
  const { maxBytes } = checkOptions('memoryStore', options, ['maxBytes']);
  return {
    name: 'memory',
    ...(maxBytes === undefined ? {} : { maxBytes: parseSize("memoryStore's maxBytes", maxBytes) }),
    open: () => openMemoryStore(),
  };
}
