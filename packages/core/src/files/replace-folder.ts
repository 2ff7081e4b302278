import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { AfterglowError, messageOf } from '../support/errors.js';
import { SUCCESS } from './output-names.js';

/** Throws if `folder` cannot give up its place. It is better to learn that before the job than after it. */
export function checkReplaceable(folder: string): void {
  const obstacle = isMountPoint(folder) ? 'a mount point' : folder === process.cwd() && 'the working folder';
  if (obstacle)
    throw new AfterglowError(
      'OUTPUT_FAILED',
      `Cannot save to ${folder}: it is ${obstacle}. Save to a folder inside it.`,
    );
  fs.accessSync(folder, fs.constants.W_OK);
}

/** Renames `replacement` to `folder`. What was there goes to `aside`, and comes back if anything fails. */
export function replaceFolder(folder: string, replacement: string, aside: string): void {
  const undos: (() => void)[] = [];
  const move = (from: string, to: string): void => {
    fs.renameSync(from, to);
    undos.push(() => fs.renameSync(to, from));
  };
  const vacate = (): void => {
    try {
      move(folder, aside);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EXDEV') throw error;
      // Overlayfs cannot rename a folder that came with a container's image. It can move the files out, and then
      // rename another folder over the empty one.
      fs.mkdirSync(aside);
      undos.push(() => fs.rmdirSync(aside));
      for (const name of markerFirst(fs.readdirSync(folder))) move(join(folder, name), join(aside, name));
    }
  };

  try {
    if (fs.existsSync(folder)) vacate();
    fs.renameSync(replacement, folder);
  } catch (error) {
    try {
      for (const undo of undos.reverse()) undo();
    } catch {
      throw new AfterglowError(
        'OUTPUT_FAILED',
        `Cannot save to ${folder}: ${messageOf(error)}. Its earlier files could not be put back. Move them back from ${aside}.`,
        { cause: error },
      );
    }
    throw error;
  }
}

/** The marker leaves first and returns last, so it never stands beside some of the parts. */
function markerFirst(names: string[]): string[] {
  return names.sort((a, b) => Number(b === SUCCESS) - Number(a === SUCCESS));
}

function isMountPoint(folder: string): boolean {
  return fs.statSync(folder).dev !== fs.statSync(dirname(folder)).dev || linuxMountPoints().includes(folder);
}

/** Only this list shows a bind mount from the same device. */
function linuxMountPoints(): string[] {
  try {
    const mounts = fs.readFileSync('/proc/self/mountinfo', 'utf8').trim().split('\n');
    const fromOctal = (_: string, digits: string) => String.fromCharCode(Number.parseInt(digits, 8));
    return mounts.map((mount) => mount.split(' ')[4].replace(/\\([0-7]{3})/g, fromOctal));
  } catch {
    return [];
  }
}
