import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { BlockStore, Site, StoreBackend } from '@afterglow/core';
import { AfterglowError, checkCheckpointName } from '@afterglow/core/backend';
import { nameOfKeySegment, withLayerCheck } from '@afterglow/core/internal';
import { refuse } from './checks.js';
import { folderOf, parseKey } from './layout.js';

/** An open store, and the backend that says where it is. */
export interface OpenStore {
  store: BlockStore;
  backend: StoreBackend;
}

export async function openStore(backend: StoreBackend, site: Site): Promise<OpenStore> {
  return { backend, store: await withLayerCheck(backend).open(site) };
}

const IS_URL = /^[a-z][a-z0-9+.-]+:\/\//i;

/** The path or URL of a key, as far as the backend tells. */
export function locationOf({ backend: { location } }: OpenStore, key: string): string {
  if (!location) return key;
  return IS_URL.test(location) ? `${location.replace(/\/$/, '')}/${key}` : join(location, key);
}

export function describe({ backend }: OpenStore): string {
  return backend.location ?? `the store "${backend.name}"`;
}

/**
 * The key that a manifest would have here, given its location, its checkpoint's folder or its checkpoint's name.
 * A manifest's key is unique in the world, so the rest of its location need not match: the folder may have moved.
 */
export async function manifestKeyAt(opened: OpenStore, location: string): Promise<string | undefined> {
  if (typeof location !== 'string' || location === '') {
    throw refuse("A checkpoint's location must be text: what getCheckpointFile() gave, or the checkpoint's name.");
  }
  const segments = location.split(/[\\/]+/).filter((segment) => segment !== '');
  const key = segments.slice(-3).join('/');
  if (parseKey(key)?.kind === 'manifests') return key;
  if (!/[\\/]/.test(location)) return latestManifestKey(opened, checkCheckpointName(location));
  const name = nameOfKeySegment(pathInside(opened, location) ?? '');
  return name === undefined ? undefined : latestManifestKey(opened, name);
}

export function notFound(opened: OpenStore, location: string): AfterglowError {
  // An AWS secret key may hold slashes.
  const shown = location.replace(/:\/\/.*@/s, '://').replace(/\?.*/s, '');
  const isOutside = /[\\/]/.test(location) && opened.backend.location && pathInside(opened, location) === undefined;
  return new AfterglowError(
    'CHECKPOINT_NOT_FOUND',
    isOutside
      ? `${shown} is outside ${describe(opened)}, where this context keeps its checkpoints. ` +
          'Set the checkpoint directory to the one that holds it.'
      : `There is no committed checkpoint "${shown}" in ${describe(opened)}. ` +
          'Give a name or a location that `afterglow checkpoints list` shows.',
  );
}

async function latestManifestKey({ store }: OpenStore, name: string): Promise<string | undefined> {
  let latest: string | undefined;
  for await (const { key } of store.list(folderOf(name, 'manifests'))) {
    if (parseKey(key) && (latest === undefined || key > latest)) latest = key;
  }
  return latest;
}

/** `location` relative to the store's own, if it lies within. */
function pathInside({ backend }: OpenStore, location: string): string | undefined {
  if (!backend.location) return undefined;
  const [root, path] = [backend.location, location].map(normalize);
  return path.startsWith(root) ? path.slice(root.length, -1) : undefined;
}

function normalize(location: string): string {
  let path = location;
  try {
    path = resolve(IS_URL.test(location) ? fileURLToPath(location) : location);
  } catch {
    // A URL of another scheme is compared as it is.
  }
  return path.replace(/[\\/]*$/, '/').replaceAll('\\', '/');
}
