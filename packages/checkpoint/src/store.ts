import type { CheckpointStore, Site, StoreBackend } from '@afterglow/core';
import { getDocumentIfReadable, putDocument } from './document.js';
import { folderOf, notesKey, parseKey } from './layout.js';
import { openStore } from './locations.js';
import { commitManifest, loadManifest } from './manifests.js';
import { fileReceipt, findPartition, readPartition, writePartition } from './partitions.js';

export async function openCheckpointStore(backend: StoreBackend, site: Site): Promise<CheckpointStore> {
  const opened = await openStore(backend, site);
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
    refile: (name, fingerprint, receipt) => fileReceipt(opened, name, fingerprint, receipt),
    writeNotes: async (name, notes) => putDocument(opened.store, notesKey(name), 'notes', notes),
    readNotes: async (name) => getDocumentIfReadable(opened.store, notesKey(name), 'notes'),
    memos: opened.store,
    close: () => opened.store.close(),
  };
}
