// Output is staged in a hidden folder beside its own. There, `new` is the folder to be, and `old` the one it replaces.
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Output } from '../contracts/file-system.js';
import { AfterglowError, messageOf } from '../support/errors.js';
import { checkReplaceable, replaceFolder } from './replace-folder.js';

export async function beginOutput(path: string): Promise<Output> {
  const folder = fs.existsSync(path) ? fs.realpathSync(path) : path;
  const staging = join(dirname(folder), `.${basename(folder)}.afterglow-${randomUUID()}`);
  writing(folder, () => {
    const mode = fs.statSync(folder, { throwIfNoEntry: false })?.mode;
    if (mode !== undefined) checkReplaceable(folder);
    fs.mkdirSync(join(staging, 'new'), { recursive: true });
    // A folder that was made private stays so, and so do its parts while they are written.
    if (mode !== undefined) for (const each of [staging, join(staging, 'new')]) keepMode(each, mode);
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
export async function commitOutput(
  { folder, staging }: Output,
  files: { written: string; name: string }[],
): Promise<void> {
  writing(folder, () => {
    for (const { written, name } of files) fs.renameSync(join(staging, written), join(staging, 'new', name));
    replaceFolder(folder, join(staging, 'new'), join(staging, 'old'));
  });
  await remove(staging);
}

export async function abortOutput({ staging }: Output): Promise<void> {
  // Earlier output that a failed commit could not put back has no other copy.
  if (!fs.existsSync(join(staging, 'old'))) await remove(staging);
}

function remove(staging: string): Promise<void> {
  return fs.promises.rm(staging, { recursive: true, force: true, maxRetries: 3 });
}

function keepMode(folder: string, mode: number): void {
  try {
    fs.chmodSync(folder, mode | 0o700);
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
