import type { Checkpointer, StoreBackend } from '@afterglow/core';
import { checkDurable } from './checks.js';
import { openCheckpointStore } from './store.js';

/** Keeps checkpoints in a durable store, such as `diskStore({ dir, durable: true })` or `s3Store(…)`. */
export function checkpointer(backend: StoreBackend): Checkpointer {
  checkDurable(backend);
  return { name: backend.name, open: (site) => openCheckpointStore(backend, site) };
}
