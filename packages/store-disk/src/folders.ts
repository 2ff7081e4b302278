import { mkdir, open, rename, rmdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { hasErrno } from './faults.js';

/** Flushes a folder's entries to disk, so that a new or renamed file survives a power cut. */
async function syncFolder(path: string): Promise<void> {
  try {
    const folder = await open(path, 'r');
    await folder.sync().finally(() => folder.close());
  } catch (error) {
    // Windows and some network file systems cannot sync a folder, and one that is gone has no need to.
    if (!hasErrno(error, 'EINVAL', 'ENOTSUP', 'EPERM', 'EISDIR', 'EACCES', 'ENOENT')) throw error;
  }
}

/** Makes a folder and its missing parents, so that they survive a power cut. */
export async function makeFolder(path: string): Promise<void> {
  const parent = dirname(path);
  try {
    // Not `recursive`, which never returns for a folder that cannot be made under /proc.
    await mkdir(path);
  } catch (error) {
    if (hasErrno(error, 'EEXIST')) return;
    if (!hasErrno(error, 'ENOENT') || parent === path) throw error;
    await makeFolder(parent);
    await mkdir(path).catch((again) => {
      if (!hasErrno(again, 'EEXIST')) throw again;
    });
  }
  await syncFolder(parent);
}

/** Renames a synced temporary file into place, and syncs its folder. */
export async function publish(temporary: string, path: string): Promise<void> {
  for (let attempt = 0; ; attempt++) {
    try {
      if (attempt > 0) await makeFolder(dirname(path));
      await rename(temporary, path);
      break;
    } catch (error) {
      // The folder is missing at first, and a delete may remove it again while it is empty.
      if (!hasErrno(error, 'ENOENT') || attempt === 20) throw error;
    }
  }
  await syncFolder(dirname(path));
}

/** Removes `folder` and its parents below `root`, for as long as they are empty. */
export async function removeEmptyFolders(root: string, folder: string): Promise<void> {
  try {
    for (let path = folder; path !== root; path = dirname(path)) await rmdir(path);
  } catch {
    // This one is still in use.
  }
}
