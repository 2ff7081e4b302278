import type { Manifest } from '@afterglow/core';
import { checkCheckpointName } from '@afterglow/core/backend';
import { isManifest, refuse } from './checks.js';
import { damaged, getDocument, putDocument } from './document.js';
import { newManifestKey, parseKey } from './layout.js';
import { locationOf, manifestKeyAt, notFound, type OpenStore } from './locations.js';

export async function commitManifest(opened: OpenStore, manifest: Manifest): Promise<string> {
  const name = checkCheckpointName(manifest?.name);
  if (!isManifest(manifest, name)) {
    throw refuse(
      `A manifest needs a description, and for each partition the receipt that write() returned under the name "${name}".`,
    );
  }
  const key = newManifestKey(name);
  await putDocument(opened.store, key, 'manifest', manifest);
  return locationOf(opened, key);
}

export async function loadManifest(opened: OpenStore, location: string): Promise<Manifest> {
  const key = await manifestKeyAt(opened, location);
  const manifest = key === undefined ? undefined : await readManifest(opened, key);
  if (!manifest) throw notFound(opened, location);
  return manifest;
}

export async function readManifest(opened: OpenStore, key: string): Promise<Manifest | undefined> {
  const where = locationOf(opened, key);
  const body = await getDocument(opened.store, key, 'manifest', where);
  if (body === undefined || isManifest(body, parseKey(key)?.name ?? '')) return body;
  throw damaged('manifest', where, 'it does not describe the checkpoint whose folder it is in');
}
