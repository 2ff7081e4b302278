// Who wrote a function or a file decides how closely it is looked at.
import { dirname, relative, sep } from 'node:path';
import { entryFile, knownDriverFiles } from '../../closures/importable.js';
import { type Internals, internalsOf } from '../../closures/inspector.js';
import { fileOf, urlOfScript } from '../../closures/scripts.js';
import type { AnyFunction } from '../../codec/objects.js';
import { BoundedMap, remember } from '../../support/remember.js';
import { isAfterglow, type Manifest, releaseOf } from './locate.js';

export type Author = 'user' | 'package' | 'afterglow' | 'node';

export interface Origin {
  /** Native functions count as Node's, and code that has no file as the user's. A bound function has its target's. */
  author: Author;
  file: string | undefined;
  isNative: boolean;
}

const origins = new WeakMap<object, Origin>();
const releases = new BoundedMap<string, Manifest | null>(20_000);

export function originOf(fn: AnyFunction, internals?: Internals): Origin {
  return remember(origins, fn, (): Origin => {
    const { bound, location } = internals ?? internalsOf(fn);
    if (bound) return originOf(bound.target);
    const url = location && urlOfScript(location.scriptId);
    if (url === undefined || /^(node|wasm):/.test(url))
      return { author: 'node', file: undefined, isNative: !url?.startsWith('node:') };
    const file = fileOf(url);
    return { author: file ? authorOf(file) : 'user', file, isNative: false };
  });
}

export function authorOf(file: string): Author {
  const manifest = manifestOf(file);
  return !manifest ? 'user' : isAfterglow(manifest) ? 'afterglow' : 'package';
}

export function packageNameOf(file: string): string {
  return manifestOf(file)?.name ?? '';
}

function manifestOf(file: string): Manifest | null {
  return remember(releases, dirname(file), () => releaseOf(file)?.manifest ?? null);
}

/** The file that Node was started with, and the one that made the first context. Their other code does not count. */
export function programFiles(): string[] {
  return [knownDriverFiles().find((file) => authorOf(file) === 'user'), entryFile()].filter(
    (file) => file !== undefined,
  );
}

/** For people: a path from the working folder, unless it lies outside that. */
export function shownPath(path: string): string {
  return path.startsWith(process.cwd() + sep) ? relative(process.cwd(), path) : path;
}

/** Like `import.meta`, these say where a file lies, and a project may move. */
export function isOwnPlace(variable: string): boolean {
  return variable === '__dirname' || variable === '__filename';
}
