import { randomUUID } from 'node:crypto';
import type { BlockListing, ErrorCode, Manifest, Receipt, StoreBackend } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';
import { isMemoKey, mapLimited, nameOfKeySegment } from '@afterglow/core/internal';
import { checkDurable } from '../checks.js';
import { hasCode } from '../document.js';
import { commitTimeOf, folderOf, type Kind, type LayoutFile, parseKey } from '../layout.js';
import { describe, type OpenStore, openStore } from '../locations.js';
import { readManifest } from '../manifests.js';

export const CALLS_IN_FLIGHT = 8;

/** Describes a stored file that is damaged, or that has a newer format than this version can read. */
export interface Problem {
  /** The kind of problem, such as `CHECKPOINT_DAMAGED` or `FORMAT_UNSUPPORTED`. */
  code: ErrorCode;
  /** Says what is wrong with the file. */
  message: string;
}

export type StoredFile = BlockListing & LayoutFile;
/** The files of one checkpoint name, in the order of their keys. */
export type Inventory = { name: string; hasMemo: boolean } & Record<Kind, StoredFile[]>;

export type Commit = { file: StoredFile; committedMs: number } & (
  | { manifest: Manifest; problem?: undefined }
  | { manifest?: undefined; problem: Problem }
);

export async function withOpenStore<T>(backend: StoreBackend, work: (opened: OpenStore) => Promise<T>): Promise<T> {
  checkDurable(backend);
  const opened = await openStore(backend, { appId: `manage-${randomUUID()}`, executorId: 'driver' });
  try {
    return await work(opened);
  } finally {
    await opened.store.close();
  }
}

export async function listFiles(
  { store }: OpenStore,
  prefix: string,
  onOther?: (key: string) => void,
): Promise<StoredFile[]> {
  const files: StoredFile[] = [];
  for await (const block of store.list(prefix)) {
    const file = parseKey(block.key);
    if (file) files.push({ ...block, ...file });
    else onOther?.(block.key);
  }
  return files.sort((a, b) => (a.key < b.key ? -1 : 1));
}

/** Every name of a checkpoint or a memo in the store, or just `only`, which must then exist. */
export async function takeInventory(opened: OpenStore, only?: string): Promise<Inventory[]> {
  const byName = new Map<string, Inventory>();
  const inventoryOf = (name: string): Inventory => {
    const inventory = byName.get(name) ?? {
      name,
      hasMemo: false,
      partitions: [],
      receipts: [],
      reused: [],
      manifests: [],
    };
    byName.set(name, inventory);
    return inventory;
  };
  const files = await listFiles(opened, only === undefined ? '' : folderOf(only), (key) => {
    const name = isMemoKey(key) ? nameOfKeySegment(key.split('/')[0]) : undefined;
    if (name !== undefined) inventoryOf(name).hasMemo = true;
  });
  for (const file of files) inventoryOf(file.name)[file.kind].push(file);
  if (only !== undefined && byName.size === 0) {
    throw new AfterglowError(
      'CHECKPOINT_NOT_FOUND',
      `There is no checkpoint or memo "${only}" in ${describe(opened)}. \`afterglow checkpoints list\` shows the names.`,
    );
  }
  return [...byName.values()].sort((a, b) => (folderOf(a.name) < folderOf(b.name) ? -1 : 1));
}

/** Reads manifests, leaving out any that have gone since they were listed. */
export async function readCommits(opened: OpenStore, files: StoredFile[]): Promise<Commit[]> {
  const commits = await mapLimited(files, CALLS_IN_FLIGHT, async (file): Promise<Commit[]> => {
    const committedMs = commitTimeOf(file.id);
    try {
      const manifest = await readManifest(opened, file.key);
      return manifest ? [{ file, committedMs, manifest }] : [];
    } catch (error) {
      return [{ file, committedMs, problem: asProblem(error) }];
    }
  });
  return commits.flat();
}

/** Those of its partitions, and of the map outputs that it keeps. */
export function receiptsIn(manifest: Manifest | undefined): Receipt[] {
  return [...(manifest?.partitions ?? []), ...(manifest?.mapOutputs ?? [])];
}

export function keysNamedBy(commits: Commit[]): Set<string> {
  return new Set(commits.flatMap(({ manifest }) => receiptsIn(manifest).map(({ key }) => key)));
}

/** Rethrows any other error, such as an outage, which does not show that the file is damaged. */
export function asProblem(error: unknown): Problem {
  if (hasCode(error, 'CHECKPOINT_DAMAGED', 'FORMAT_UNSUPPORTED')) return { code: error.code, message: error.message };
  throw error;
}

export function totalSize(files: { size: number }[]): number {
  return files.reduce((sum, { size }) => sum + size, 0);
}
