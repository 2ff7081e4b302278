import type { Checkpointer, StoreBackend } from '@afterglow/core';

/** Registered, since a program may hold two copies of this package. */
const STORE = Symbol.for('afterglow.checkpointer.store');

/** The field is hidden, so that a copy with another `open` does not claim this store. */
export function withStore(checkpointer: Checkpointer, backend: StoreBackend): Checkpointer {
  return Object.defineProperty(checkpointer, STORE, { value: backend });
}

/** The backend that `checkpointer()` was given, or `undefined` for a checkpointer that was made some other way. */
export function storeUnder(checkpointer: Checkpointer): StoreBackend | undefined {
  return Object(checkpointer)[STORE];
}
