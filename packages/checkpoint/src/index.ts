import type { Checkpointer, StoreBackend } from '@afterglow/core';
import { checkDurable } from './checks.js';
import { withStore } from './store-under.js';

/**
 * Makes a checkpointer that keeps checkpoints and memos in a durable store, such as `s3Store({ bucket })` or
 * `diskStore({ dir, durable: true })`. Pass it to `createContext` as the option `checkpointer`.
 */
export function checkpointer(backend: StoreBackend): Checkpointer {
  checkDurable(backend);
  // Loaded on first use, so that a program with no checkpoint starts sooner.
  const open: Checkpointer['open'] = async (site) => (await import('./store.js')).openCheckpointStore(backend, site);
  const { name, location } = backend;
  return withStore({ name, ...(location && { location }), open }, backend);
}
