import type { StoreBackend } from '@afterglow/core';
import { AfterglowError, checkOptions, wrapStore } from '@afterglow/core/backend';
import { checkKeySource, type KeySource } from './encrypt/keys.js';
import { encrypting } from './encrypt/store.js';

/** The options of `encrypted`. */
export interface EncryptedOptions {
  /**
   * The key: 32 random bytes, or a function that returns them. Bytes are sent to the executors, and so are the
   * variables that a function uses. A function is called wherever the store opens, and its result is never sent.
   */
  key: KeySource;
  /** Earlier keys, for reading the blocks that were written with them. Nothing new is written with these keys. */
  formerKeys?: readonly KeySource[];
}

/**
 * Wraps a store so that each block is encrypted with AES-256-GCM before it is stored. It refuses to read a block that
 * is not encrypted.
 */
export function encrypted(backend: StoreBackend, options: EncryptedOptions): StoreBackend {
  if (ArrayBuffer.isView(options)) {
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      'encrypted takes an object of options: write encrypted(store, { key }).',
    );
  }
  const { key, formerKeys = [] } = checkOptions('encrypted', options, ['key', 'formerKeys']);
  if (!Array.isArray(formerKeys)) {
    throw new AfterglowError('INVALID_ARGUMENT', 'The formerKeys of encrypted() must be an array of keys.');
  }
  const sources = [key, ...formerKeys].map(checkKeySource);
  return wrapStore(backend, (store) => encrypting(store, sources));
}
