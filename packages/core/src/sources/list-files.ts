import { sep } from 'node:path';
import { requireFromCore } from '../closures/core-folder.js';
import type { FileInfo } from '../contracts/file-system.js';
import { type FileSystems, schemeOf } from '../files/file-systems.js';
import { listLocal, statLocal, UNREACHABLE } from '../files/local-file-system.js';
import { SUCCESS } from '../files/output-names.js';
import { arrayFrom } from '../support/async.js';
import { invalid } from '../support/check.js';
import { AfterglowError } from '../support/errors.js';
import { lazy } from '../support/remember.js';

const picomatch = lazy(() => requireFromCore('picomatch') as typeof import('picomatch'));
const GLOB_CHARACTERS = /[*?[{]/;
const MAX_RANGE = 10_000;

type Question = { stat: string } | { list: string; enter: (subfolder: string) => boolean };

/** The files that paths mean: each path's in name order. */
export async function listFiles(paths: string[], fileSystems: FileSystems): Promise<FileInfo[]> {
  const search = searchAll(paths);
  for (let step = search.next([]); ; ) {
    if (step.done) return step.value;
    const question = step.value;
    const fileSystem = await fileSystems.for('stat' in question ? question.stat : question.list);
    const found =
      'stat' in question
        ? [await fileSystem.stat(question.stat)]
        : await arrayFrom(fileSystem.list(question.list, question.enter));
    step = search.next(found.filter((file) => file !== undefined));
  }
}

/** The same without waiting, or `undefined` if a path is not local. */
export function listFilesNow(paths: string[]): FileInfo[] | undefined {
  if (paths.some(schemeOf)) return undefined;
  const search = searchAll(paths);
  for (let step = search.next([]); ; ) {
    if (step.done) return step.value;
    const question = step.value;
    const found = 'stat' in question ? [statLocal(question.stat)] : [...listLocal(question.list, question.enter)];
    step = search.next(found.filter((file) => file !== undefined));
  }
}

/** Asks its caller for what a file system says, so that one search serves with and without waiting. */
function* searchAll(paths: string[]): Generator<Question, FileInfo[], FileInfo[]> {
  const lists: FileInfo[][] = [];
  for (const path of paths) lists.push(yield* search(path));
  const files = lists.flat();
  const unreachable = files.find(({ version }) => version === UNREACHABLE);
  if (!unreachable) return files;
  throw new AfterglowError(
    'INPUT_UNREADABLE',
    `Cannot read ${unreachable.path}: it is a broken link, or its name is not UTF-8. Repair or rename it, or leave it out with a glob.`,
  );
}

function* search(path: string): Generator<Question, FileInfo[], FileInfo[]> {
  const file = yield { stat: path };
  if (file.length > 0) return file;

  const below = yield { list: path, enter: (subfolder) => subfolder.split('/').every(isVisibleFolder) };
  const visible = below.filter((each) => segmentsBelow(path, each).every(isVisible));
  // Saved output with no parts still has its marker, and so exists.
  if (visible.length > 0 || below.some((each) => segmentsBelow(path, each).at(-1) === SUCCESS))
    return inNameOrder(visible);
  if (below.length > 0)
    throw notFound(path, 'Names that start with _ or . are skipped in a folder, so give the full path of such a file.');

  const segments = segmentsOf(path);
  let fixed = segments.findIndex((segment) => GLOB_CHARACTERS.test(segment));
  // A folder that exists is never taken for a glob, whatever its name.
  for (; fixed > 0 && fixed < segments.length; fixed++) {
    const inside = yield {
      list: segments.slice(0, fixed).join('/') || '/',
      enter: (subfolder) => mayMatch(segments.slice(fixed), subfolder),
    };
    const folder = segments.slice(0, fixed).join('/');
    const literal = inside.some((each) => segmentsBelow(folder, each)[0] === segments[fixed]);
    if (literal && segments.slice(fixed + 1).some((segment) => GLOB_CHARACTERS.test(segment))) continue;
    const matches = matcherOf(segments.slice(fixed));
    const matched = inside.filter((each) => matches(segmentsBelow(folder, each)));
    if (matched.length > 0) return inNameOrder(matched);
    break;
  }
  throw notFound(
    path,
    segments.includes('~')
      ? 'Only a shell expands ~, so use os.homedir().'
      : 'Check the path; a relative one starts from the working folder.',
  );
}

function notFound(path: string, remedy: string): AfterglowError {
  return new AfterglowError('INPUT_NOT_FOUND', `No file was found at ${path}. ${remedy}`);
}

/** A pattern may match a file, or a folder above it. Hidden names match only a pattern that spells out their start. */
function matcherOf(pattern: string[]): (segments: string[]) => boolean {
  const isMatch = globOf(pattern.join('/'));
  const starts = new Set(pattern.map((segment) => segment[0]));
  return (segments) =>
    segments.some(
      (_, last) =>
        isMatch(segments.slice(0, last + 1).join('/')) &&
        segments.every((name, depth) => isVisible(name, depth, segments) || (depth <= last && starts.has(name[0]))),
    );
}

function mayMatch(pattern: string[], subfolder: string): boolean {
  // Braces that hold a slash span several segments.
  const open = pattern.findIndex((segment) => segment.includes('**') || /\{[^}]*$/.test(segment));
  const checked = open < 0 ? pattern : pattern.slice(0, open);
  return subfolder
    .split('/')
    .every((name, depth) => depth >= checked.length || name === checked[depth] || globOf(checked[depth])(name));
}

/** Parentheses and a leading `!` are common in names, and mean nothing here. */
function globOf(pattern: string): (path: string) => boolean {
  return picomatch()(pattern.replace(/[()|]/g, '\\$&'), {
    nonegate: true,
    noextglob: true,
    // Without this, `[!a]` matches `a`.
    posix: true,
    expandRange,
  });
}

/** `{8..12}` and `{01..12}` count as in a shell. Picomatch would make a class of single characters of them. */
function expandRange(from: string, to: string): string {
  if (!/^\d+$/.test(from) || !/^\d+$/.test(to)) return `[${[from, to].sort().join('-')}]`;
  const [low, high] = [Number(from), Number(to)].sort((a, b) => a - b);
  if (high - low >= MAX_RANGE) throw invalid('A range in a glob', `at most ${MAX_RANGE} numbers`, `{${from}..${to}}`);
  const digits = [from, to].some((end) => /^0\d/.test(end)) ? Math.max(from.length, to.length) : 0;
  return `(?:${Array.from({ length: high - low + 1 }, (_, step) => String(low + step).padStart(digits, '0')).join('|')})`;
}

export function segmentsOf(path: string): string[] {
  return path.split(separatorIn(path));
}

export function segmentsBelow(folder: string, { path }: FileInfo): string[] {
  return path.slice(folder.length).split(separatorIn(path)).filter(Boolean);
}

function separatorIn(path: string): string {
  return schemeOf(path) ? '/' : sep;
}

/** Of one name in the path of a file. */
function isVisible(name: string, depth: number, segments: string[]): boolean {
  return depth < segments.length - 1 ? isVisibleFolder(name) : !/^[_.]/.test(name);
}

/** One such as `_region=eu` holds data. */
function isVisibleFolder(name: string): boolean {
  return !name.startsWith('.') && (!name.startsWith('_') || name.includes('='));
}

function inNameOrder(files: FileInfo[]): FileInfo[] {
  // A separator sorts before every character, so that a folder's files stay together.
  const keyed = files.map((file) => ({ file, key: file.path.replace(/[\\/]/g, '\0') }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ file }) => file);
}
