import type { StoreBackend } from '@afterglow/core';
import { AfterglowError, checkOptions, wrapStore } from '@afterglow/core/backend';
import { checkKeySource, type KeySource } from './encrypt/keys.js';
import { encrypting } from './encrypt/store.js';

export interface EncryptedOptions {
  /**
   * 32 random bytes, or a function that gives them wherever the store opens. Bytes travel to executors, as do the
   * variables that a function captures. What a function returns never does.
   */
  key: KeySource;
  /** Keys that older blocks may have. Nothing is written with them. */
  formerKeys?: readonly KeySource[];
}

/** Encrypts each block on its way to `backend`, with AES-256-GCM. It reads no block that is not encrypted. */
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
