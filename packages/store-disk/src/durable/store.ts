import { randomUUID } from 'node:crypto';
import { lstat, open, readdir, stat, unlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { BlockStore } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';
import { failure, hasErrno, ignore } from '../faults.js';
import { makeFolder, publish, removeEmptyFolders } from '../folders.js';
import { readInChunks } from '../read-file.js';
import { writeFile } from '../write-file.js';
import { listFiles, pathOf, unlessAbsent } from './paths.js';

/** No key starts with a dot, so unfinished files are never listed or read. */
const STAGING = '.afterglow-tmp';
const TEMPORARY = /^[0-9a-f-]{36}\.tmp$/;
const ABANDONED_AFTER_MS = 48 * 60 * 60 * 1000;

/** Each block is the file at its key. Nothing is made or changed until the first put or delete. */
export async function openDurableStore(root: string): Promise<BlockStore> {
  await checkFolder(root);
  const staging = join(root, STAGING);
  let swept: Promise<void> | undefined;

  async function getRange(key: string, start: number, end: number, { signal }: { signal?: AbortSignal } = {}) {
    const path = pathOf(root, key);
    const fail = failure(`read "${key}"`, root);
    signal?.throwIfAborted();
    const file = await open(path).catch(unlessAbsent).catch(fail);
    if (!file) return undefined;
    const stats = await file.stat().catch((error) => file.close().then(() => fail(error), fail));
    if (stats.isFile()) return readInChunks(file, { path, size: Math.min(stats.size, end), signal, fail }, start);
    await file.close().catch(ignore);
    return undefined;
  }

  return {
    async put(key, chunks, { signal } = {}) {
      const path = pathOf(root, key);
      const fail = failure(`store "${key}"`, root);
      const temporary = join(staging, `${randomUUID()}.tmp`);
      // Made before the chunks are, so that a folder that cannot be written fails ahead of the work.
      swept ??= makeFolder(staging).then(() => sweepStaging(staging));
      await swept.catch((error) => {
        swept = undefined;
        fail(error);
      });
      await writeFile(temporary, chunks, { durable: true, makeFolder: () => makeFolder(staging), signal, fail });
      try {
        await publish(temporary, path);
      } catch (error) {
        await unlink(temporary).catch(ignore);
        fail(error);
      }
    },
    get: (key, options) => getRange(key, 0, Number.POSITIVE_INFINITY, options),
    getRange,
    async delete(key) {
      const path = pathOf(root, key);
      await unlink(path)
        .catch(unlessAbsent)
        .catch(failure(`delete "${key}"`, root));
      await removeEmptyFolders(root, dirname(path));
    },
    async *list(prefix) {
      try {
        yield* listFiles(root, prefix);
      } catch (error) {
        failure('list files', root)(error);
      }
    },
    async close() {},
  };
}

async function checkFolder(root: string): Promise<void> {
  try {
    if ((await stat(root)).isDirectory()) return;
  } catch (error) {
    if (hasErrno(error, 'ENOENT')) return;
    if (!hasErrno(error, 'ENOTDIR')) failure('open the store', root)(error);
  }
  throw new AfterglowError('INVALID_ARGUMENT', `${root} is a file, or lies below one. Choose a folder for the store.`);
}

/** Removes what killed writers left. They may have run on any host, so only age can tell. */
async function sweepStaging(staging: string): Promise<void> {
  for (const name of await readdir(staging).catch(() => [])) {
    if (!TEMPORARY.test(name)) continue;
    const path = join(staging, name);
    const stats = await lstat(path).catch(ignore);
    if (stats && stats.mtimeMs < Date.now() - ABANDONED_AFTER_MS) await unlink(path).catch(ignore);
  }
}
