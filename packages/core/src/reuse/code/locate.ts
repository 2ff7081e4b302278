// Which file a specifier means depends on who loads it: `import` or `require`, Node or tsx. So every file that it
// could mean is found, since counting one too many only costs a recomputation.
// No resolver can do that. Node's own, import-meta-resolve, enhanced-resolve and resolve.exports all stop at the first
// condition that matches, and we cannot know the loader's conditions. The order of the files counts in fingerprints.
import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { unescape as decodePercents } from 'node:querystring';
import { fileURLToPath } from 'node:url';
import { withoutViteUrl } from '../../closures/importable.js';

const ENDINGS = ['', '.ts', '.tsx', '.mts', '.cts', '.js', '.mjs', '.cjs', '.json', '/index.ts', '/index.js'];

const OUR_NAMES = /^(@afterglow\/|afterglow-rdd$)/;

export interface Manifest {
  name?: string;
  version?: string;
  os?: unknown;
  cpu?: unknown;
  exports?: unknown;
  imports?: unknown;
  dependencies?: object;
  optionalDependencies?: object;
  peerDependencies?: object;
}

export interface Package {
  folder: string;
  manifest: Manifest;
}

export function locate(specifier: string, from: string): string[] {
  if (isBuiltin(specifier)) return [];
  const path = specifier.startsWith('file:') ? fileURLToPath(specifier) : withoutViteUrl(specifier, from).split('?')[0];
  const isPath = isAbsolute(path) || path.startsWith('.');
  const files = isPath
    ? [path, decodePercents(path)].flatMap((each) => filesAt(resolve(dirname(from), each)))
    : mappedFiles(path, from);
  return [...new Set([...files, ...requiredFile(path, from)])];
}

/** The packages that hold a file, innermost first. */
function* packagesAround(file: string): Generator<Package> {
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    if (existsSync(join(folder, 'package.json'))) yield packageIn(folder);
  }
}

/** The package that a file belongs to, if that is an installed one or Afterglow. */
export function releaseOf(file: string): Package | undefined {
  for (const each of packagesAround(file)) {
    const { name, version } = each.manifest;
    if (!name || !version) continue;
    const isOurs = isAfterglow(each.manifest) && file.startsWith(join(each.folder, 'dist'));
    return isOurs || /[\\/]node_modules[\\/]/.test(each.folder) ? each : undefined;
  }
  return undefined;
}

export function isAfterglow({ name = '' }: Manifest): boolean {
  return OUR_NAMES.test(name);
}

/** The packages that it declares that it needs, as far as they are installed. */
export function dependenciesOf({ folder, manifest }: Package): Package[] {
  const names = Object.keys({
    ...manifest.dependencies,
    ...manifest.optionalDependencies,
    ...manifest.peerDependencies,
  });
  return names.flatMap((name) => installedPackage(name, join(folder, 'package.json')) ?? []);
}

/** The folder of the package that a file is in, or else its own. */
export function projectFolderOf(file: string): string {
  const [around] = packagesAround(file);
  return around?.folder ?? dirname(file);
}

function installedPackage(name: string, from: string): Package | undefined {
  // The slash keeps a package from being taken for the built-in module of its name.
  const folders = createRequire(from).resolve.paths(`${name}/`) ?? [];
  const folder = folders.map((each) => join(each, name)).find((each) => existsSync(join(each, 'package.json')));
  return folder === undefined ? undefined : packageIn(realpathSync(folder));
}

function packageIn(folder: string): Package {
  // Trimming drops a byte-order mark, which Node accepts.
  return { folder, manifest: JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8').trim()) };
}

function requiredFile(path: string, from: string): string[] {
  try {
    return [createRequire(from).resolve(path)].filter((file) => isAbsolute(file));
  } catch {
    return [];
  }
}

function filesAt(path: string): string[] {
  return [
    ...ENDINGS.map((ending) => path + ending),
    path.replace(/\.([cm]?)js$/, '.$1ts'),
    path.replace(/\.jsx?$/, '.tsx'),
  ]
    .filter((candidate) => existsSync(candidate) && statSync(candidate).isFile())
    .map((file) => realpathSync(file));
}

/** What the `imports` or `exports` of a package give for a name, under any condition. */
function mappedFiles(specifier: string, from: string): string[] {
  const [own] = packagesAround(from);
  if (specifier.startsWith('#')) {
    return targetsOf(own?.manifest.imports, specifier)
      .filter((target) => !target.startsWith('#'))
      .flatMap((target) => locate(target, join(own.folder, 'package.json')));
  }
  const name = specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');
  const owner = own?.manifest.name === name && own.manifest.exports ? own : installedPackage(name, from);
  if (!owner) return [];
  const subpath = `.${specifier.slice(name.length)}`;
  const targets = owner.manifest.exports ? targetsOf(owner.manifest.exports, subpath) : [subpath];
  return targets.flatMap((target) => filesAt(join(owner.folder, target)));
}

function targetsOf(map: unknown, name: string): string[] {
  if (typeof map === 'string') return [map];
  return Object.entries(map ?? {}).flatMap(([key, target]) => {
    if (!/^[.#]/.test(key)) return key === 'types' ? [] : targetsOf(target, name);
    const [start, end] = key.split('*');
    if (end === undefined) return key === name ? targetsOf(target, name) : [];
    if (!name.startsWith(start) || !name.endsWith(end)) return [];
    const matched = name.slice(start.length, name.length - end.length);
    return targetsOf(target, name).map((each) => each.split('*').join(matched));
  });
}
