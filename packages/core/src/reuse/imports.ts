// Imported project files count by content, with all that they import in turn. Packages count by version.
import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { specifiersIn } from '../closures/imports-of.js';
import { digestOf } from '../support/digest.js';
import { remember } from '../support/memo.js';

const ENDINGS = ['', '.ts', '.tsx', '.mts', '.cts', '.js', '.mjs', '.cjs', '.json', '/index.ts', '/index.js'];

export interface ImportedCode {
  digest: string;
  /** The text of the project files among them. */
  texts: string[];
}

export class ImportDigests {
  readonly #startedAt: number;
  readonly #known = new Map<string, ImportedCode>();

  /** A file changed after `startedAt` may differ from what the executors loaded, so nothing is reused for it. */
  constructor(startedAt: number) {
    this.#startedAt = startedAt;
  }

  of(specifier: string, from: string, isCertain: boolean): ImportedCode {
    return remember(this.#known, `${specifier}\0${from}\0${isCertain}`, () => {
      const parts: string[] = [];
      const texts: string[] = [];
      const seen = new Set<string>();
      const queue = [{ specifier, from }];
      for (const each of queue) {
        const file = isBuiltin(each.specifier) ? undefined : locate(each.specifier, each.from);
        // What was asked for must count. The pattern also finds things that are no imports, in comments and strings.
        if (file === undefined && each === queue[0] && isCertain && !isBuiltin(specifier)) parts.push(randomUUID());
        if (file === undefined || seen.has(file)) continue;
        seen.add(file);
        const release = releaseOf(file);
        if (release) {
          parts.push(release);
          continue;
        }
        const content = readFileSync(file);
        const { mtimeMs } = statSync(file);
        parts.push(digestOf(content), mtimeMs > this.#startedAt + 1 && mtimeMs <= Date.now() ? randomUUID() : '');
        if (!/\.[cm]?[jt]sx?$/.test(file)) continue;
        texts.push(content.toString());
        queue.push(...specifiersIn(content.toString()).map((next) => ({ specifier: next, from: file })));
      }
      return { digest: digestOf(...parts), texts };
    });
  }
}

/** The file that a specifier means, or for a package that only `import` can load, a file in it. */
function locate(specifier: string, from: string): string | undefined {
  const path = specifier.startsWith('file:') ? fileURLToPath(specifier) : specifier.split('?')[0];
  const isPath = isAbsolute(path) || path.startsWith('.');
  const file = isPath ? firstFile(resolve(dirname(from), path)) : undefined;
  if (file) return file;
  const require = createRequire(from);
  try {
    return require.resolve(path);
  } catch {
    if (isPath) return undefined;
    const name = path
      .split('/')
      .slice(0, path.startsWith('@') ? 2 : 1)
      .join('/');
    const manifest = require.resolve
      .paths(name)
      ?.map((folder) => join(folder, name, 'package.json'))
      .find(existsSync);
    return manifest && entryOf(realpathSync(manifest), path.slice(name.length));
  }
}

function firstFile(path: string): string | undefined {
  const candidates = [
    ...ENDINGS.map((ending) => path + ending),
    path.replace(/\.([cm]?)js$/, '.$1ts'),
    path.replace(/\.jsx?$/, '.tsx'),
  ];
  const file = candidates.find((candidate) => existsSync(candidate) && statSync(candidate).isFile());
  return file && realpathSync(file);
}

function entryOf(manifest: string, subpath: string): string {
  const { exports } = JSON.parse(readFileSync(manifest, 'utf8'));
  let target = exports?.[`.${subpath}`] ?? exports;
  while (typeof target === 'object' && target !== null) target = target.node ?? target.import ?? target.default;
  return (typeof target === 'string' && firstFile(join(dirname(manifest), target))) || manifest;
}

/** `name@version`, if the file belongs to an installed package or to Afterglow. */
function releaseOf(file: string): string | undefined {
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    const manifest = join(folder, 'package.json');
    const { name, version } = existsSync(manifest)
      ? JSON.parse(readFileSync(manifest, 'utf8'))
      : ({} as Record<string, string>);
    if (!name || !version) continue;
    const isOurs = /^(@afterglow\/|afterglow-rdd$)/.test(name) && file.startsWith(join(folder, 'dist'));
    return isOurs || /[\\/]node_modules[\\/]/.test(folder) ? `${name}@${version}` : undefined;
  }
  return undefined;
}
