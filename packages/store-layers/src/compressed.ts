import type { StoreBackend } from '@afterglow/core';
import { AfterglowError, checkOptions, wrapStore } from '@afterglow/core/backend';
import { compressing } from './compress/store.js';

export interface CompressedOptions {
  /** How new blocks are compressed. `'lz4'`, the default, is faster, and `'gzip'` is smaller. Both are always read. */
  codec?: 'lz4' | 'gzip';
}

/** Compresses each block on its way to `backend`. Blocks that were stored without it are read as they are. */
export function compressed(backend: StoreBackend, options: CompressedOptions = {}): StoreBackend {
  const { codec = 'lz4' } = checkOptions('compressed', options, ['codec']);
  if (codec !== 'lz4' && codec !== 'gzip') {
    throw new AfterglowError('INVALID_ARGUMENT', "The codec of compressed() must be 'lz4' or 'gzip'.");
  }
  return wrapStore(backend, (store) => compressing(store, codec));
}
