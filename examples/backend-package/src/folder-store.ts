import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs/promises';
import { dirname, join, resolve, sep } from 'node:path';
import type { BlockStore, StoreBackend } from '#afterglow';
import { storeError } from './errors.js';

/** One file for each block, in a folder that every executor can reach. It does not sync them, so it is not durable. */
export function folderStore(folder: string): StoreBackend {
  const root = resolve(folder);
  return { name: 'folder', shared: true, durable: false, location: root, open: () => openFolder(root) };
}

async function openFolder(root: string): Promise<BlockStore> {
  await fs.mkdir(root, { recursive: true }).catch((cause) => {
    throw storeError('STORE_REFUSED', `Cannot make the folder ${root}. Choose one that can be written to.`, cause);
  });
  return {
    async put(key, chunks, { signal } = {}) {
      const draft = join(root, `.${randomUUID()}`); // no key starts with a dot
      try {
        await fs.writeFile(draft, chunks, { signal });
        signal?.throwIfAborted();
        await fs.mkdir(dirname(join(root, key)), { recursive: true });
        await fs.rename(draft, join(root, key));
      } catch (error) {
        await fs.rm(draft, { force: true });
        throw signal?.aborted ? signal.reason : error;
      }
    },
    get: async (key) => (await fs.open(join(root, key)).catch(unlessMissing))?.createReadStream(),
    delete: (key) => fs.rm(join(root, key), { force: true }),
    async *list(prefix) {
      for (const path of await fs.readdir(root, { recursive: true })) {
        const key = path.replaceAll(sep, '/');
        if (key.startsWith('.') || !key.startsWith(prefix)) continue;
        const stats = await fs.stat(join(root, path)).catch(unlessMissing);
        if (stats?.isFile()) yield { key, size: stats.size, modifiedMs: stats.mtimeMs };
      }
    },
    async close() {},
  };
}

function unlessMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error;
}
