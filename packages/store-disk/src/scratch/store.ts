import { randomBytes } from 'node:crypto';
import { open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { resolve, sep } from 'node:path';
import type { BlockStore, Site } from '@afterglow/core';
import { AfterglowError, checkKey, formatSize } from '@afterglow/core/backend';
import { failure, hasErrno, ignore } from '../faults.js';
import { CHUNK_BYTES, readAtOnce, readInChunks } from '../read-file.js';
import { writeFile } from '../write-file.js';
import { claimSiteFolder } from './site-folder.js';

interface Block {
  path: string;
  size: number;
  modifiedMs: number;
}

/**
 * Nobody else reads these files, so the index is in memory. Each put makes a new file and then points
 * the index at it, which is atomic with no rename, no folders and no sync.
 */
export async function openScratchStore(settings: { root?: string; budget?: number }, site: Site): Promise<BlockStore> {
  const { root = resolve(tmpdir()), budget = Number.POSITIVE_INFINITY } = settings;
  const folder = await claimSiteFolder(root, site).catch(failure('make a scratch folder', root));
  const stem = `${folder.path}${sep}${randomBytes(4).toString('hex')}-`;
  const blocks = new Map<string, Block>();
  let filesMade = 0;
  let usedBytes = 0;
  let closing: Promise<void> | undefined;

  function checkOpen(): void {
    if (closing) throw new AfterglowError('STORE_FAILED', `The disk store in ${root} is closed. Open it again.`);
  }

  async function replace(key: string, block?: Block): Promise<void> {
    const old = blocks.get(key);
    if (block) blocks.set(key, block);
    else blocks.delete(key);
    if (!old) return;
    usedBytes -= old.size;
    // A file that cannot be deleted now is removed with its folder, on close.
    await unlink(old.path).catch(ignore);
  }

  async function getRange(
    key: string,
    start: number,
    end: number,
    { signal }: { signal?: AbortSignal } = {},
  ): ReturnType<BlockStore['get']> {
    checkOpen();
    signal?.throwIfAborted();
    const block = blocks.get(checkKey(key));
    if (!block) return undefined;
    const reading = {
      path: block.path,
      size: Math.min(block.size, end),
      signal,
      fail: failure(`read block "${key}"`, root),
    };
    try {
      if (reading.size - start <= CHUNK_BYTES) return readAtOnce(reading, start);
      return readInChunks(await open(block.path), reading, start);
    } catch (error) {
      if (!hasErrno(error, 'ENOENT')) reading.fail(error);
      // The block was either replaced while it was being opened, or removed by another program.
      if (blocks.get(key) === block) await replace(key);
      return getRange(key, start, end, { signal });
    }
  }

  return {
    async put(key, chunks, { signal } = {}) {
      checkOpen();
      const fail = failure(`store block "${checkKey(key)}"`, root);
      const path = stem + filesMade++;
      let size = 0;
      function reserve(bytes: number): void {
        if (usedBytes + bytes > budget) throw overBudget(key, root, budget);
        usedBytes += bytes;
        size += bytes;
      }
      function makeFolder(): Promise<void> {
        checkOpen();
        return folder.restore();
      }
      try {
        await writeFile(path, chunks, { durable: false, makeFolder, reserve, signal, fail });
        checkOpen();
      } catch (error) {
        usedBytes -= size;
        throw error;
      }
      await replace(key, { path, size, modifiedMs: Date.now() });
    },
    get: (key, options) => getRange(key, 0, Number.POSITIVE_INFINITY, options),
    getRange,
    delete: async (key) => replace(checkKey(key)),
    async *list(prefix) {
      checkOpen();
      for (const [key, { size, modifiedMs }] of [...blocks]) {
        if (key.startsWith(prefix)) yield { key, size, modifiedMs };
      }
    },
    close() {
      blocks.clear();
      closing ??= folder.remove().catch(failure('remove the scratch folder', root));
      return closing;
    },
  };
}

function overBudget(key: string, root: string, budget: number): AfterglowError {
  return new AfterglowError(
    'STORE_FULL',
    `Could not store block "${key}" in ${root}: this executor has used its ${formatSize(budget)} of disk. ` +
      "Unpersist RDDs that you no longer need, or raise diskStore's maxBytes.",
  );
}
