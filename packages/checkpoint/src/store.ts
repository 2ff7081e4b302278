import type { CheckpointStore, Site, StoreBackend } from '@afterglow/core';
import { folderOf, parseKey } from './layout.js';
import { commitManifest, loadManifest } from './manifests.js';
import { findPartition, readPartition, writePartition } from './partitions.js';

export async function openCheckpointStore(backend: StoreBackend, site: Site): Promise<CheckpointStore> {
  const home = { backend, store: await backend.open(site) };
  return {
    write: (slot, chunks, options) => writePartition(home, slot, chunks, options?.signal),
    find: (name, fingerprint) => findPartition(home, name, fingerprint),
    async *fingerprints(name) {
      for await (const { key } of home.store.list(folderOf(name, 'receipts'))) {
        const file = parseKey(key);
        if (file) yield file.id;
      }
    },
    read: (receipt, options) => readPartition(home, receipt, options?.signal),
    commit: (manifest) => commitManifest(home, manifest),
    load: (location) => loadManifest(home, location),
    close: () => home.store.close(),
  };
}
