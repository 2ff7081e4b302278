import type { Stats } from 'node:fs';
import { lstat, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { ignore } from '../faults.js';
import { isDead, OWNER_PATTERN, thisOwner } from './owner.js';

/** Ends the name of a folder that is being removed. */
export const REMOVING = '-removing';

const APP_FOLDER = new RegExp(`^afterglow-v1-[a-z0-9._-]+@(${OWNER_PATTERN})(?:${REMOVING})?$`);

/** The owner is in the name, so there is no moment at which a folder exists and nobody can tell whose it is. */
export function appFolderName(appId: string): string {
  return `afterglow-v1-${appId}@${thisOwner()}`;
}

/** Removes the folders of this user's dead processes. What cannot be removed is left for a later start. */
export async function sweep(root: string): Promise<void> {
  const names = await readdir(root).catch(() => []);
  await Promise.all(names.map((name) => removeIfAbandoned(root, name).catch(ignore)));
}

async function removeIfAbandoned(root: string, name: string): Promise<void> {
  const owner = APP_FOLDER.exec(name)?.[1];
  if (owner === undefined || owner === thisOwner()) return;
  const folder = join(root, name);
  const stats = await lstat(folder);
  if (isOwnFolder(stats) && isDead(owner, stats.mtimeMs)) await rm(folder, { recursive: true, force: true });
}

export function isOwnFolder(stats: Stats): boolean {
  return stats.isDirectory() && stats.uid === (process.geteuid?.() ?? stats.uid);
}
