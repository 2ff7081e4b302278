// What a shared store holds under the names of caches: `named/NAME/FINGERPRINT` for each partition, and notes.
import type { BlockListing, BlockStore } from '../contracts/block-store.js';
import { nameOfKeySegment, nameToKeySegment } from '../contracts/checkpointer.js';
import { remember } from '../support/remember.js';
import { totalSize } from '../support/size.js';
import { deleteEach } from './keys.js';
import type { Slot } from './tiers/slots.js';

export const NAMED_SLOT: Slot = 'offHeap';
export const NOTES = 'notes';

const NAMED_PREFIX = 'named/';
/** Strict, since a checkpoint called "named" may be in the same store. */
const FILE = new RegExp(`^${NAMED_PREFIX}([^/]+)/(?:${NOTES}|[0-9a-f-]+)$`);

/** A cache that was persisted with a name, from `sc.listCaches()`. */
export interface CacheInfo {
  /** The name that was given to `persist`. */
  name: string;
  /** How many partitions are stored under the name, including those that earlier runs made from other code or input. */
  partitions: number;
  /** The space that those partitions take in the store. */
  bytes: number;
}

export function namedCachePrefix(name: string): string {
  return `${NAMED_PREFIX}${nameToKeySegment(name)}/`;
}

export function isNamedKey(key: string): boolean {
  return key.startsWith(NAMED_PREFIX);
}

/** The key of the notes of the cache that `key` belongs to, if that has a name. */
export function notesBeside(key: string): string | undefined {
  return isNamedKey(key) ? key.slice(0, key.lastIndexOf('/') + 1) + NOTES : undefined;
}

export async function listNamedCaches(store: BlockStore): Promise<CacheInfo[]> {
  const caches = [...(await filesByName(store, NAMED_PREFIX))].map(([name, files]) => infoOf(name, files));
  return caches.sort((a, b) => (a.name < b.name ? -1 : 1));
}

export async function removeNamedCache(store: BlockStore, name: string): Promise<CacheInfo | undefined> {
  const files = (await filesByName(store, namedCachePrefix(name))).get(name);
  if (!files) return undefined;
  await deleteEach(files, ({ key }) => store.delete(key));
  return infoOf(name, files);
}

async function filesByName(store: BlockStore, prefix: string): Promise<Map<string, BlockListing[]>> {
  const byName = new Map<string, BlockListing[]>();
  for await (const file of store.list(prefix)) {
    const name = nameOfKeySegment(FILE.exec(file.key)?.[1] ?? '');
    if (name !== undefined) remember(byName, name, () => []).push(file);
  }
  return byName;
}

function infoOf(name: string, files: BlockListing[]): CacheInfo {
  const partitions = files.filter(({ key }) => !key.endsWith(`/${NOTES}`));
  return { name, partitions: partitions.length, bytes: totalSize(partitions) };
}
