import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { AfterglowError, messageOf } from '../support/errors.js';
import { SUCCESS } from './output-names.js';

/** Throws if `path` cannot give up its place. It is better to learn that before the job than after it. */
export function checkReplaceable(path: string): void {
  const obstacle = isMountPoint(path) ? 'a mount point' : path === process.cwd() && 'the working folder';
  const remedy = fs.statSync(path).isDirectory() ? 'Save to a folder inside it.' : 'Mount its folder instead.';
  if (obstacle) throw new AfterglowError('OUTPUT_FAILED', `Cannot save to ${path}: it is ${obstacle}. ${remedy}`);
  fs.accessSync(path, fs.constants.W_OK);
}

/** Renames `replacement` to `folder`. What was there goes to `aside`, and comes back if anything fails. */
export function replaceFolder(folder: string, replacement: string, aside: string): void {
  allOrNothing(folder, aside, (moves) => moves.replace(folder, replacement, aside));
}

/** The same for some subfolders alone. Meanwhile the folder has no marker, and then it gets that of `replacement`. */
export function replaceSubfolders(folder: string, subfolders: string[], replacement: string, aside: string): void {
  allOrNothing(folder, aside, (moves) => {
    moves.makeFolder(folder);
    moves.makeFolder(aside);
    moves.moveIfThere(join(folder, SUCCESS), join(aside, SUCCESS));
    for (const name of subfolders) {
      for (const root of [folder, aside]) moves.makeFolder(dirname(join(root, name)));
      moves.replace(join(folder, name), join(replacement, name), join(aside, name));
    }
    moves.move(join(replacement, SUCCESS), join(folder, SUCCESS));
  });
}

function allOrNothing(folder: string, aside: string, change: (moves: Moves) => void): void {
  const moves = new Moves();
  try {
    change(moves);
  } catch (error) {
    try {
      moves.undo();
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

/** Changes to folders that can be taken back. */
class Moves {
  readonly #undos: (() => void)[] = [];

  move(from: string, to: string): void {
    fs.renameSync(from, to);
    this.#undos.push(() => fs.renameSync(to, from));
  }

  /** Another job, which replaces other subfolders, may take the file at any moment. */
  moveIfThere(from: string, to: string): void {
    try {
      this.move(from, to);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    }
  }

  makeFolder(path: string): void {
    if (fs.existsSync(path)) return;
    this.makeFolder(dirname(path));
    if (fs.mkdirSync(path, { recursive: true })) this.#undos.push(() => fs.rmdirSync(path));
  }

  replace(folder: string, replacement: string, aside: string): void {
    if (fs.existsSync(folder)) this.#vacate(folder, aside);
    this.move(replacement, folder);
  }

  undo(): void {
    for (const undo of this.#undos.reverse()) undo();
  }

  #vacate(folder: string, aside: string): void {
    try {
      this.move(folder, aside);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EXDEV' || !fs.lstatSync(folder).isDirectory()) throw error;
      // Overlayfs cannot rename a folder that came with a container's image. It can move the files out, and then
      // rename another folder over the empty one.
      this.makeFolder(aside);
      for (const name of markerFirst(fs.readdirSync(folder))) {
        const inner = join(folder, name);
        this.#vacate(inner, join(aside, name));
        if (fs.existsSync(inner)) fs.rmdirSync(inner);
      }
      this.#undos.push(() => fs.mkdirSync(folder, { recursive: true }));
    }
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
