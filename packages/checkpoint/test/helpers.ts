import { utimesSync } from 'node:fs';
import { checkpointer } from '@afterglow/checkpoint';
import type { BlockStore, CheckpointStore, Receipt, StoreBackend } from '@afterglow/core';
import { diskStore } from '@afterglow/store-disk';
import { chunksOf, textOf } from '../../../test/support/chunks.mjs';
import { filesIn } from '../../../test/support/disk.mjs';
import { newFolder } from '../../../test/support/files.mjs';

// For the command line's tests, which build on these helpers.
export { chunksOf, filesIn, newFolder as tempFolder };

export const site = { appId: 'app', executorId: 'driver' };
export const DAY_MS = 86_400_000;

export async function setUp(dir: string = newFolder()) {
  const backend = diskStore({ dir, durable: true });
  return { dir, backend, store: await checkpointer(backend).open(site) };
}

export function wrapped(backend: StoreBackend, change: (store: BlockStore) => Partial<BlockStore>): StoreBackend {
  return {
    ...backend,
    async open(where) {
      const store = await backend.open(where);
      return { ...store, ...change(store) };
    },
  };
}

/** Commits a checkpoint as a job would. Each content is its own fingerprint, and is reused if it is found. */
export async function runJob(store: CheckpointStore, name: string, contents: string[]) {
  const partitions: Receipt[] = [];
  for (const [partition, fingerprint] of contents.entries()) {
    const found = await store.find(name, fingerprint);
    partitions.push(found ?? (await store.write({ name, partition, fingerprint }, chunksOf(fingerprint))));
  }
  return { partitions, location: await store.commit({ name, description: 'a job', partitions }) };
}

export async function contentsAt(store: CheckpointStore, location: string): Promise<string[]> {
  return Promise.all((await store.load(location)).partitions.map((receipt) => textOf(store.read(receipt))));
}

export function setAge(path: string, ageMs: number): void {
  const then = new Date(Date.now() - ageMs);
  utimesSync(path, then, then);
}

export function ageEverything(folder: string): void {
  const then = new Date(Date.now() - 3 * DAY_MS);
  for (const path of filesIn(folder)) utimesSync(path, then, then);
}
