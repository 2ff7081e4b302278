import type { Manifest } from '@afterglow/core';
import { checkCheckpointName } from '@afterglow/core/backend';
import { isManifest, refuse } from './checks.js';
import { damaged, getDocument, putDocument } from './document.js';
import { newManifestKey, parseKey } from './layout.js';
import { type Home, locationOf, manifestKeyAt, notFound } from './locations.js';

export async function commitManifest(home: Home, manifest: Manifest): Promise<string> {
  const name = checkCheckpointName(manifest?.name);
  if (!isManifest(manifest, name)) {
    throw refuse(`A manifest needs a description, and for each partition a receipt that was written under "${name}".`);
  }
  const key = newManifestKey(name);
  await putDocument(home.store, key, 'manifest', manifest);
  return locationOf(home, key);
}

export async function loadManifest(home: Home, location: string): Promise<Manifest> {
  const key = await manifestKeyAt(home, location);
  const manifest = key === undefined ? undefined : await readManifest(home, key);
  if (!manifest) throw notFound(home, location);
  return manifest;
}

export async function readManifest(home: Home, key: string): Promise<Manifest | undefined> {
  const where = locationOf(home, key);
  const body = await getDocument(home.store, key, 'manifest', where);
  if (body === undefined || isManifest(body, parseKey(key)?.name ?? '')) return body;
  throw damaged('manifest', where, 'it does not describe the checkpoint whose folder it is in');
}
