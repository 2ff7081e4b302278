// What a run leaves under a name for the next one, beside its partitions. Without it nothing is wrong: the next run
// reads its input to digest it, and explains a miss in less detail. docs/stored-formats.md describes the fields.
import { isObject } from '../codec/objects.js';
import type { Cost } from '../support/cost.js';
import { digestOf } from '../support/digest.js';
import { shownPath } from './code/origins.js';
import type { Evidence } from './evidence.js';
import type { Ingredient } from './scheme.js';

const VERSION = 1;
const MAX_PROJECTS = 50;

/** Plain JSON. */
export interface Notes {
  version: number;
  /** A mark for each function, variable, file and package. No value can be read from it. */
  ingredients: string[];
  files: FileNote[];
  parallelism: number;
  /** The folders of the projects that have stored partitions under this name, the latest first. */
  projects: string[];
  /** What the stored partitions took to compute, by the start of a digest of each one's fingerprint. */
  costs?: Record<string, Cost>;
}

export interface FileNote {
  name: string;
  size: number;
  /** Stands for the file's state and how it is split. While that is the same, so are the digests of its `splits`. */
  state: string | undefined;
  splits: string[];
}

export function notesOf(evidence: Evidence, parallelism: number, project: string, earlier: Notes | undefined): Notes {
  return {
    version: VERSION,
    ingredients: [...new Set([...evidence.ingredients].map(markOf))],
    files: fileNotesOf(evidence),
    parallelism,
    projects: [...new Set([project, ...(earlier?.projects ?? [])])].slice(0, MAX_PROJECTS),
    costs: earlier?.costs,
  };
}

export function fileNotesOf({ files }: Evidence): FileNote[] {
  return [...files].map(({ path, size, state, splits }) => ({ name: shownPath(path), size, state, splits }));
}

/** `undefined` unless it is notes that this release can read. */
export function asNotes(stored: unknown): Notes | undefined {
  const isNotes =
    isObject(stored) &&
    stored.version === VERSION &&
    ['ingredients', 'files', 'projects'].every((key) => Array.isArray(stored[key]));
  return isNotes ? (stored as unknown as Notes) : undefined;
}

/** It leaves out places, which may move. It is short, so that it is of little help in guessing a secret. */
export function markOf({ name, digest }: Ingredient): string {
  return digestOf(name.replace(/^the file .*| (in|at) .*/, ''), digest).slice(0, 8);
}
