import type { CheckpointStore, Site, StoreBackend } from '@afterglow/core';
import { folderOf, parseKey } from './layout.js';
import { commitManifest, loadManifest } from './manifests.js';
import { findPartition, readPartition, writePartition } from './partitions.js';

export async function openCheckpointStore(backend: StoreBackend, site: Site): Promise<CheckpointStore> {
  const opened = { backend, store: await backend.open(site) };
  return {
    write: (slot, chunks, options) => writePartition(opened, slot, chunks, options?.signal),
    find: (name, fingerprint) => findPartition(opened, name, fingerprint),
    async *fingerprints(name) {
      for await (const { key } of opened.store.list(folderOf(name, 'receipts'))) {
        const file = parseKey(key);
        if (file) yield file.id;
      }
    },
    read: (receipt, options) => readPartition(opened, receipt, options?.signal),
    commit: (manifest) => commitManifest(opened, manifest),
    load: (location) => loadManifest(opened, location),
    memos: opened.store,
    close: () => opened.store.close(),
  };
}
