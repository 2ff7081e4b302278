import type { StoreBackend } from '@afterglow/core';
import { AfterglowError, checkOptions, wrapStore } from '@afterglow/core/backend';
import { compressing } from './compress/store.js';

/** The options of `compressed`. */
export interface CompressedOptions {
  /**
   * How new blocks are compressed. `'lz4'`, the default, is faster, and `'gzip'` gives smaller blocks. Blocks of both
   * kinds can always be read.
   */
  codec?: 'lz4' | 'gzip';
}

/**
 * Wraps a store so that each block is compressed before it is stored. Blocks that were stored uncompressed can still be
 * read.
 */
export function compressed(backend: StoreBackend, options: CompressedOptions = {}): StoreBackend {
  const { codec = 'lz4' } = checkOptions('compressed', options, ['codec']);
  if (codec !== 'lz4' && codec !== 'gzip') {
    throw new AfterglowError('INVALID_ARGUMENT', "The codec of compressed() must be 'lz4' or 'gzip'.");
  }
  return wrapStore(backend, (store) => compressing(store, codec));
}
