// Calls are synchronous: an executor has nothing else to do meanwhile, and they are several times as fast for small files.
import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import type { FileInfo, FileSystem } from '../contracts/file-system.js';
import { streamOf } from '../support/async.js';
import { AfterglowError, messageOf } from '../support/errors.js';
import { borrowBuffer, READ_BYTES } from '../support/read-buffers.js';
import {
  abortOutput,
  beginFile,
  beginOutput,
  commitFile,
  commitFolders,
  commitOutput,
  writeOutput,
} from './local-output.js';

/** The version of a name in a folder that leads to no file. It is listed, so that it is not left out unnoticed. */
export const UNREACHABLE = 'unreachable';

/**
 * A program can set a file's modification time back, but not its change time. That differs between the machines of a
 * cluster and changes with a file's permissions, so it is no part of the file's `version`.
 */
export interface Stamp {
  text: string;
  changedMs: number;
}

const stamps = new WeakMap<FileInfo, Stamp>();

/** As it was when it was listed. `undefined` unless it is a local file. */
export function stampOf(file: FileInfo | undefined): Stamp | undefined {
  return file && stamps.get(file);
}

export const localFileSystem: FileSystem = {
  stat: async (path) => statLocal(path),
  list: (folder, enter) => streamOf(listLocal(folder, enter)),

  async *read(file, start, end) {
    const descriptor = openListed(file);
    try {
      checkUnchanged(file, descriptor);
      for (let at = start; at < end; ) {
        const buffer = borrowBuffer(Math.min(READ_BYTES, end - at));
        const count = reading(file.path, () => fs.readSync(descriptor, buffer, 0, buffer.length, at));
        if (count === 0) throw inputChanged(file);
        at += count;
        yield buffer.subarray(0, count);
      }
    } finally {
      // Also for a reader that stops early, which would otherwise keep what it read during a change.
      closeUnchanged(file, descriptor);
    }
  },

  beginOutput,
  writeOutput,
  commitOutput,
  commitFolders,
  beginFile,
  commitFile,
  abortOutput,
  close: async () => {},
};

export function statLocal(path: string): FileInfo | undefined {
  const stats = statOf(path);
  if (stats && !stats.isFile() && !stats.isDirectory()) {
    throw new AfterglowError(
      'INPUT_UNREADABLE',
      `${path} is a pipe or a device, which cannot be read twice. Save it to a file first.`,
    );
  }
  return stats?.isFile() ? infoOf(path, stats) : undefined;
}

/** Follows links, but never into a folder that it is already inside. */
export function* listLocal(
  folder: string,
  enter?: (subfolder: string) => boolean,
  relative = '',
  inside: string[] = [],
): Generator<FileInfo> {
  if (!statOf(folder)?.isDirectory()) return;
  const real = reading(folder, () => fs.realpathSync(folder));
  if (inside.includes(real)) return;
  for (const name of reading(folder, () => fs.readdirSync(folder))) {
    const path = join(folder, name);
    const stats = statOf(path);
    if (stats?.isFile()) yield infoOf(path, stats);
    else if (stats?.isDirectory() && (enter?.(relative + name) ?? true))
      yield* listLocal(path, enter, `${relative}${name}/`, [...inside, real]);
    else if (!stats && isUnreachable(path)) yield { path, size: 0, version: UNREACHABLE };
  }
}

/** A broken link, or a name that is not UTF-8, as opposed to a file that was removed just now. */
function isUnreachable(path: string): boolean {
  return (
    basename(path).includes('\ufffd') ||
    reading(path, () => fs.lstatSync(path, { throwIfNoEntry: false })) !== undefined
  );
}

function statOf(path: string): fs.Stats | undefined {
  try {
    return fs.statSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (['ENOTDIR', 'ENAMETOOLONG', 'ELOOP'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw unreadable(path, error);
  }
}

function infoOf(path: string, { size, mtimeMs, ctimeMs, ino }: fs.Stats): FileInfo {
  const file = { path, size, version: String(mtimeMs) };
  stamps.set(file, { text: [size, mtimeMs, ctimeMs, ino].join(), changedMs: ctimeMs });
  return file;
}

function checkUnchanged(file: FileInfo, descriptor: number): void {
  const { size, mtimeMs } = fs.fstatSync(descriptor);
  if (size !== file.size || String(mtimeMs) !== file.version) throw inputChanged(file);
}

function closeUnchanged(file: FileInfo, descriptor: number): void {
  try {
    checkUnchanged(file, descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

function openListed(file: FileInfo): number {
  try {
    return fs.openSync(file.path, 'r');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw unreadable(file.path, error);
    throw inputChanged(file, 'has been removed since it was listed, or is not on the machine of this executor');
  }
}

function inputChanged({ path }: FileInfo, how = 'has changed since it was listed'): AfterglowError {
  return new AfterglowError(
    'INPUT_CHANGED',
    `The file ${path} ${how}. Old and new content are never mixed: unpersist the RDDs made from it, and run the action again.`,
  );
}

function unreadable(path: string, cause: unknown): AfterglowError {
  return new AfterglowError('INPUT_UNREADABLE', `Cannot read ${path}: ${messageOf(cause)}. Check its permissions.`, {
    cause,
  });
}

function reading<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw unreadable(path, error);
  }
}
