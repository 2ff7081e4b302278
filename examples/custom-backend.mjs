// A shared store backend: one file for each block, in a folder that every executor can reach.
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs/promises';
import { dirname, join, resolve, sep } from 'node:path';

export function folderStore(folder) {
  const root = resolve(folder);
  return { name: 'folder', shared: true, durable: false, location: root, open: () => openFolder(root) };
}

async function openFolder(root) {
  await fs.mkdir(root, { recursive: true });
  return {
    async put(key, chunks, options) {
      const signal = options?.signal;
      const draft = join(root, `.${randomUUID()}`); // no key starts with a dot
      try {
        await fs.writeFile(draft, chunks, { signal });
        signal?.throwIfAborted();
        await fs.mkdir(dirname(join(root, key)), { recursive: true });
        await fs.rename(draft, join(root, key)); // the one step that readers can see
      } catch (error) {
        await fs.rm(draft, { force: true });
        throw signal?.aborted ? signal.reason : error;
      }
    },
    async get(key) {
      const file = await fs.open(join(root, key)).catch(unlessMissing);
      return file?.createReadStream({ highWaterMark: 1 << 20 });
    },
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

// Only "there is no such file" is a miss. Any other error is an outage, and must be thrown.
function unlessMissing(error) {
  if (error.code !== 'ENOENT') throw error;
}
