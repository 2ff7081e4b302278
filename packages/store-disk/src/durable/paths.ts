import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { BlockListing } from '@afterglow/core';
import { checkKey } from '@afterglow/core/backend';
import { hasErrno } from '../faults.js';

const NAME_MAX = 255;
/** Ends the name of a folder that holds the rest of a segment too long for one file name. No key has this character. */
const CONTINUED = '+';
const NAME = /^[a-z0-9_-][a-z0-9._-]*$/;
const REST_OF_NAME = /^[a-z0-9._-]+$/;
const STATS_AT_ONCE = 64;

export function pathOf(root: string, key: string): string {
  const segments = checkKey(key).split('/');
  return join(root, ...segments.flatMap(fileNames));
}

function fileNames(segment: string): string[] {
  // Cutting 200 from more than 255 leaves a rest that cannot be `.` or `..`.
  return segment.length <= NAME_MAX ? [segment] : [segment.slice(0, 200) + CONTINUED, ...fileNames(segment.slice(200))];
}

export function unlessAbsent(error: unknown): undefined {
  if (hasErrno(error, 'ENOENT', 'ENOTDIR', 'EISDIR')) return undefined;
  throw error;
}

/** The blocks under `root` whose keys start with `prefix`. Files with names that no key has are passed over. */
export function listFiles(root: string, prefix: string): AsyncIterable<BlockListing> {
  const folders = prefix.split('/').slice(0, -1);
  const direct = folders.length > 0 && folders.every((name) => NAME.test(name) && name.length <= NAME_MAX);
  return direct ? walk(join(root, ...folders), `${folders.join('/')}/`, prefix) : walk(root, '', prefix);
}

async function* walk(folder: string, stem: string, prefix: string): AsyncGenerator<BlockListing> {
  const pattern = stem === '' || stem.endsWith('/') ? NAME : REST_OF_NAME;
  const files: string[] = [];
  for (const entry of (await readdir(folder, { withFileTypes: true }).catch(unlessAbsent)) ?? []) {
    const continued = entry.isDirectory() && entry.name.endsWith(CONTINUED);
    const name = continued ? entry.name.slice(0, -1) : entry.name;
    if (!pattern.test(name) || stem.length + name.length > 512) continue;
    if (entry.isDirectory()) {
      const below = continued ? stem + name : `${stem}${name}/`;
      if (below.startsWith(prefix) || prefix.startsWith(below)) yield* walk(join(folder, entry.name), below, prefix);
    } else if ((stem + name).startsWith(prefix)) {
      files.push(name);
    }
  }
  for (let first = 0; first < files.length; first += STATS_AT_ONCE) {
    const names = files.slice(first, first + STATS_AT_ONCE);
    const found = await Promise.all(names.map((name) => stat(join(folder, name)).catch(unlessAbsent)));
    for (const [index, stats] of found.entries()) {
      if (stats?.isFile()) yield { key: stem + names[index], size: stats.size, modifiedMs: stats.mtimeMs };
    }
  }
}
