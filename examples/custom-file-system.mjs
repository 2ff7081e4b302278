// A file system for URLs such as share://reports/2026, kept in a folder that every executor can reach.
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs/promises';
import { dirname, join, posix, resolve } from 'node:path';
import { AfterglowError } from 'afterglow-rdd/backend';

export function shareFiles(folder) {
  const root = resolve(folder);
  return { name: 'share', open: () => openShare(root) };
}

function openShare(root) {
  const local = (url) => join(root, posix.normalize(`/${url.slice(url.indexOf('://') + 3)}`));
  const entriesOf = async (url) => (await fs.readdir(local(url), { withFileTypes: true }).catch(unlessMissing)) ?? [];
  const remove = (url) => fs.rm(local(url), { recursive: true, force: true });
  const stagingIn = (folder) => `${folder}/_staging-${randomUUID()}`;

  async function move(from, to) {
    await fs.mkdir(dirname(local(to)), { recursive: true });
    await fs.rename(local(from), local(to));
  }

  async function stat(path) {
    const stats = await fs.stat(local(path)).catch(unlessMissing);
    return stats?.isFile() ? { path, size: stats.size, version: versionOf(stats) } : undefined;
  }

  async function* list(folder) {
    for (const entry of await entriesOf(folder)) {
      const path = `${folder.replace(/\/$/, '')}/${entry.name}`;
      const file = await stat(path);
      if (file) yield file;
      else yield* list(path);
    }
  }

  // The marker is the last of the files. It goes first and comes last, so it never stands beside half an output.
  async function commit({ folder, staging }, files, replaced) {
    await remove(`${folder}/${files.at(-1).name}`);
    for (const url of replaced) if (url !== staging) await remove(url);
    for (const { written, name } of files) await move(`${staging}/${written}`, `${folder}/${name}`);
    await remove(staging);
  }

  return {
    stat,
    list,
    async *read(file, start, end, options) {
      const handle = await fs.open(local(file.path)).catch(unlessMissing);
      try {
        if (!handle || versionOf(await handle.stat()) !== file.version)
          throw new AfterglowError('INPUT_CHANGED', `${file.path} has changed since it was listed. Run the job again.`);
        for await (const chunk of handle.createReadStream({ start, end: end - 1 })) {
          options?.signal?.throwIfAborted();
          yield chunk;
        }
      } finally {
        await handle?.close();
      }
    },
    beginOutput: async (folder) => ({ folder, staging: stagingIn(folder) }),
    async writeOutput({ staging }, name, chunks) {
      await fs.mkdir(local(staging), { recursive: true });
      await fs.writeFile(local(`${staging}/${name}`), chunks);
    },
    async commitOutput(output, files) {
      const everything = (await entriesOf(output.folder)).map(({ name }) => `${output.folder}/${name}`);
      await commit(output, files, everything);
    },
    async commitFolders(output, files) {
      const subfolders = files.slice(0, -1).map(({ name }) => `${output.folder}/${posix.dirname(name)}`);
      await commit(output, files, new Set(subfolders));
    },
    beginFile: async (path) => ({ folder: path, staging: stagingIn(path.slice(0, path.lastIndexOf('/'))) }),
    async commitFile({ folder: path, staging }, written) {
      await move(`${staging}/${written}`, path);
      await remove(staging);
    },
    abortOutput: ({ staging }) => remove(staging),
    async close() {},
  };
}

function versionOf({ mtimeMs, size, ino }) {
  return `${mtimeMs}-${size}-${ino}`;
}

// Only "there is no such file" means absence. Any other error must be thrown.
function unlessMissing(error) {
  if (error.code !== 'ENOENT' && error.code !== 'ENOTDIR') throw error;
}
