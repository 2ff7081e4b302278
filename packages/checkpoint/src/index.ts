import type { Checkpointer, StoreBackend } from '@afterglow/core';
import { checkDurable } from './checks.js';
import { withStore } from './store-under.js';

/** Keeps checkpoints in a durable store, such as `diskStore({ dir, durable: true })` or `s3Store(…)`. */
export function checkpointer(backend: StoreBackend): Checkpointer {
  checkDurable(backend);
  // Loaded on first use, so that a program with no checkpoint starts sooner.
  const open: Checkpointer['open'] = async (site) => (await import('./store.js')).openCheckpointStore(backend, site);
  const { name, location } = backend;
  return withStore({ name, ...(location && { location }), open }, backend);
}
