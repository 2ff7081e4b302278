import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { FileSystem, FileSystemBackend } from '../contracts/file-system.js';
import { invalid } from '../support/check.js';
import { AfterglowError } from '../support/errors.js';
import { rememberSuccess } from '../support/remember.js';
import { localFileSystem } from './local-file-system.js';

export function schemeOf(path: string): string | undefined {
  return /^([a-z][a-z0-9+.-]+):\/\//i.exec(path)?.[1].toLowerCase();
}

/** An absolute path for a path or a file URL, and any other URL with its scheme in lower case. */
export function absoluteLocation(path: string): string {
  const scheme = schemeOf(path);
  if (scheme === undefined) return resolve(path);
  return scheme === 'file' ? localPathOf(path) : scheme + path.slice(scheme.length);
}

/** Finds the file system of a path, and opens each on first use. */
export class FileSystems {
  readonly #backends: Record<string, FileSystemBackend>;
  readonly #opened = new Map<string, Promise<FileSystem>>();

  constructor(backends: Record<string, FileSystemBackend>) {
    this.#backends = backends;
  }

  /** An absolute path, or a URL of a scheme that is wired. */
  normalize(location: string | URL): string {
    const path = location instanceof URL ? location.href : location;
    if (typeof path !== 'string' || path === '' || path.includes('\0'))
      throw invalid('A path', 'text that names a file or folder', path);
    const scheme = schemeOf(path) ?? 'file';
    if (scheme === 'file' || Object.hasOwn(this.#backends, scheme)) return absoluteLocation(path);
    const schemes = ['file', ...Object.keys(this.#backends)].map((each) => `${each}://`).join(', ');
    const hint =
      scheme === 's3'
        ? 'For S3, pass fileSystems: { s3: s3Files() } from @afterglow/store-s3.'
        : 'To add another URL scheme, pass the option fileSystems to createContext.';
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      `Cannot use a ${scheme}:// path. This context can use only ${schemes} and plain paths. ${hint}`,
    );
  }

  async for(path: string): Promise<FileSystem> {
    const scheme = schemeOf(path);
    return scheme === undefined
      ? localFileSystem
      : rememberSuccess(this.#opened, scheme, async () => this.#backends[scheme].open());
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#opened.values()].map(async (opened) => (await opened).close()));
  }
}

function localPathOf(url: string): string {
  try {
    // A question mark is part of a glob here, not the start of a query.
    return resolve(fileURLToPath(url.replaceAll('?', '%3F').replaceAll('#', '%23')));
  } catch {
    throw invalid('A file URL', 'absolute, as in file:///data/log.txt', url);
  }
}
