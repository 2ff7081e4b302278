// Output is staged in a hidden folder beside its own. There, `new` is the folder to be, and `old` the one it replaces.
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Output, StagedFile } from '../contracts/file-system.js';
import { AfterglowError, messageOf } from '../support/errors.js';
import { folderOf } from './output-names.js';
import { checkReplaceable, replaceFolder, replaceSubfolders } from './replace-folder.js';

export async function beginOutput(path: string): Promise<Output> {
  const folder = fs.existsSync(path) ? fs.realpathSync(path) : path;
  const staging = join(dirname(folder), `.${basename(folder)}.afterglow-${randomUUID()}`);
  writing(folder, () => {
    const mode = fs.statSync(folder, { throwIfNoEntry: false })?.mode;
    if (mode !== undefined) checkReplaceable(folder);
    fs.mkdirSync(join(staging, 'new'), { recursive: true });
    // A folder that was made private stays so, and so do its parts while they are written.
    if (mode !== undefined) for (const each of [staging, join(staging, 'new')]) keepMode(each, mode | 0o700);
  });
  return { folder, staging };
}

export async function writeOutput(
  { folder, staging }: Output,
  name: string,
  chunks: AsyncIterable<Uint8Array>,
): Promise<void> {
  const descriptor = writing(folder, () => fs.openSync(join(staging, name), 'w'));
  try {
    for await (const chunk of chunks) writing(folder, () => fs.writeFileSync(descriptor, chunk));
    writing(folder, () => fs.fsyncSync(descriptor));
  } finally {
    fs.closeSync(descriptor);
  }
}

/** The new folder is complete before one rename gives it its name. */
export async function commitOutput({ folder, staging }: Output, files: StagedFile[]): Promise<void> {
  writing(folder, () => {
    arrange(staging, files);
    replaceFolder(folder, join(staging, 'new'), join(staging, 'old'));
  });
  await remove(staging);
}

export async function commitFolders({ folder, staging }: Output, files: StagedFile[]): Promise<void> {
  writing(folder, () => {
    arrange(staging, files);
    const subfolders = new Set(files.map(({ name }) => folderOf(name)).filter(Boolean));
    for (const name of subfolders) checkSpelling(folder, name);
    replaceSubfolders(folder, [...subfolders], join(staging, 'new'), join(staging, 'old'));
  });
  await remove(staging);
}

export async function beginFile(path: string): Promise<Output> {
  if (!fs.statSync(path, { throwIfNoEntry: false })?.isDirectory()) return beginOutput(path);
  throw new AfterglowError(
    'OUTPUT_EXISTS',
    `Cannot save to ${path}: it is a folder, but the option single writes one file. Give the path of a file.`,
  );
}

export async function commitFile({ folder: path, staging }: Output, written: string): Promise<void> {
  writing(path, () => {
    const mode = fs.statSync(path, { throwIfNoEntry: false })?.mode;
    if (mode !== undefined) keepMode(join(staging, written), mode);
    fs.renameSync(join(staging, written), path);
  });
  await remove(staging);
}

export async function abortOutput({ staging }: Output): Promise<void> {
  // Earlier output that a failed commit could not put back has no other copy.
  if (!fs.existsSync(join(staging, 'old'))) await remove(staging);
}

/** Gives the files their names, in the folder to be. */
function arrange(staging: string, files: StagedFile[]): void {
  const root = join(staging, 'new');
  for (const subfolder of new Set(files.map(({ name }) => folderOf(name)))) {
    checkSpelling(root, subfolder);
    fs.mkdirSync(join(root, subfolder), { recursive: true });
  }
  for (const { written, name } of files) fs.renameSync(join(staging, written), join(root, name));
}

/** Where names ignore case, as on macOS and Windows, `city=rome` would take the place of `city=Rome`. */
function checkSpelling(root: string, subfolder: string): void {
  for (let name = subfolder; name !== ''; name = folderOf(name)) {
    const path = join(root, name);
    if (!fs.lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) continue;
    const actual = basename(fs.realpathSync.native(path));
    if (actual === basename(path)) continue;
    throw new AfterglowError(
      'OUTPUT_FAILED',
      `The folders ${actual} and ${basename(path)} are the same on this disk. Use map() to give such partitionBy values one spelling, for example with toLowerCase().`,
    );
  }
}

function remove(staging: string): Promise<void> {
  return fs.promises.rm(staging, { recursive: true, force: true, maxRetries: 3 });
}

function keepMode(path: string, mode: number): void {
  try {
    fs.chmodSync(path, mode);
  } catch {
    // Some file systems have no modes to set.
  }
}

function writing<T>(folder: string, write: () => T): T {
  try {
    return write();
  } catch (cause) {
    if (cause instanceof AfterglowError) throw cause;
    const remedy = 'Check that it and its parent folder are writable, have room, and are the same for every executor.';
    throw new AfterglowError('OUTPUT_FAILED', `Cannot save to ${folder}: ${messageOf(cause)}. ${remedy}`, { cause });
  }
}
