import { mkdtempSync, readdirSync, rmSync, statSync, utimesSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { checkpointer } from '@afterglow/checkpoint';
import type { BlockStore, CheckpointStore, Receipt, StoreBackend } from '@afterglow/core';
import { diskStore } from '@afterglow/store-disk';
import { onTestFinished } from 'vitest';

export const site = { appId: 'app', executorId: 'driver' };
export const DAY_MS = 86_400_000;

export function tempFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'checkpoint-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function setUp(dir = tempFolder()) {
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

export async function* chunksOf(text: string): AsyncGenerator<Uint8Array> {
  yield Buffer.from(text);
}

export async function textOf(store: CheckpointStore, receipt: Receipt): Promise<string> {
  let text = '';
  for await (const chunk of store.read(receipt)) text += Buffer.from(chunk).toString();
  return text;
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
  return Promise.all((await store.load(location)).partitions.map((receipt) => textOf(store, receipt)));
}

export function filesIn(folder: string): string[] {
  const names = readdirSync(folder, { recursive: true }) as string[];
  return names.filter((name) => statSync(join(folder, name)).isFile()).sort();
}

export function ageEverything(folder: string): void {
  const then = new Date(Date.now() - 3 * DAY_MS);
  for (const name of filesIn(folder)) utimesSync(join(folder, name), then, then);
}
