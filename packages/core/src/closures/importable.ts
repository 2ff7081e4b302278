// Decides whether a value is imported again by the executor, rather than copied.

import { existsSync, realpathSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import { isObject } from '../codec/objects.js';
import { lazy } from '../support/remember.js';
import { analyseScript, type Position } from './analyse-script.js';
import { CORE_FOLDER, requireFromCore } from './core-folder.js';
import type { Imported } from './declarations.js';
import type { Scope } from './inspector.js';
import { packageSpecifier } from './jest-modules.js';
import type { ImportNode } from './parcel.js';
import { importBase, isJestModule, isRunnersModule, type Script } from './scripts.js';

export const entryFile = lazy(() => {
  try {
    return realpathSync(requireFromCore.resolve(process.argv[1]));
  } catch {
    return undefined;
  }
});

const driverFiles = new Set<string>();

/** Notes a file that builds jobs. Its own functions are copied, since importing it could run the program again. */
export function noteDriverFile(file: string): void {
  driverFiles.add(file);
}

/** In the order in which they first called Afterglow. */
export function knownDriverFiles(): string[] {
  return [...driverFiles];
}

function isDriverScript({ file }: Pick<Script, 'file'>): boolean {
  return file === undefined || driverFiles.has(file) || file === entryFile();
}

/** Whether a test runner has loaded it, and it builds no jobs. */
export function isRunnersHelper(script: Script): boolean {
  return isRunnersModule(script) && !isDriverScript(script);
}

/** The import that gives an executor this binding, or `undefined` if it has to be copied. */
export function importOfBinding(imported: Imported, script: Script): ImportNode | undefined {
  const from = importBase(script);
  if (!isRunnersModule(script) || isBuiltin(imported.specifier)) return { kind: 'import', from, ...imported };
  // Only the runner can load the project's own files as it does, with their aliases and mocks.
  const specifier = isJestModule(script)
    ? packageSpecifier(imported.specifier, from)
    : vitePackageSpecifier(imported, from);
  return specifier === undefined ? undefined : { kind: 'import', from, ...imported, specifier };
}

function vitePackageSpecifier(imported: Imported, from: string): string | undefined {
  const specifier = imported.via === 'import' ? fileOfViteUrl(imported.specifier, from) : imported.specifier;
  const isPackage =
    specifier !== undefined && (/[\\/]node_modules[\\/]/.test(specifier) || isInstalled(specifier, from));
  return isPackage ? specifier : undefined;
}

/** Vite also resolves names that Node cannot, such as aliases. */
function isInstalled(specifier: string, from: string): boolean {
  try {
    return /^[@\w][^:]*$/.test(specifier) && Boolean(createRequire(from).resolve(specifier));
  } catch (error) {
    return isObject(error) && error.code === 'ERR_PACKAGE_PATH_NOT_EXPORTED';
  }
}

/** Vite rewrites the specifier of a dynamic import to a URL of its own, which looks like an absolute path. */
export function withoutViteUrl(specifier: string, importer: string): string {
  return (specifier.startsWith('/') && !existsSync(specifier) && fileOfViteUrl(specifier, importer)) || specifier;
}

function fileOfViteUrl(url: string, importer: string): string | undefined {
  const path = url.split('?')[0];
  if (path.startsWith('/@fs/')) return path.slice(process.platform === 'win32' ? 5 : 4);
  if (!path.startsWith('/')) return path;
  for (let root = dirname(importer); ; root = dirname(root)) {
    if (existsSync(join(root, path))) return join(root, path);
    if (root === dirname(root)) return undefined;
  }
}

/** The import that gives an executor this function, if the module that defines it also exports it. */
export function importOfFunction(
  fn: object,
  script: Script,
  position: Position,
  scopes: Scope[],
): ImportNode | undefined {
  const { file } = script;
  if (file === undefined || isDriverScript(script) || isRunnersModule(script)) return undefined;
  const path = script.isModule ? esExportPath(fn, script, position, scopes) : commonJsExportPath(fn, file);
  if (!path) return undefined;
  const specifier = stableFile(file, path[0]);
  return { kind: 'import', via: script.isModule ? 'import' : 'require', specifier, from: specifier, path };
}

/** Core's inner files get new names in each release, so a stored record imports its class from the entry point. */
function stableFile(file: string, name: string | undefined): string {
  const isRecordClass = name === 'AfterglowError' || name === 'StorageLevel';
  return isRecordClass && dirname(file) === CORE_FOLDER ? join(CORE_FOLDER, 'index.js') : file;
}

function esExportPath(fn: object, script: Script, position: Position, scopes: Scope[]): string[] | undefined {
  const module = scopes.find((scope) => scope.description === 'Module')?.object ?? {};
  const name = analyseScript(script).exportedName(fn, position, (variable) => tryGet(module, variable));
  return name === undefined ? undefined : [name];
}

function commonJsExportPath(fn: object, file: string): string[] | undefined {
  const exports = requireFromCore.cache[file]?.exports;
  if (exports === fn) return [];
  const name = Object.keys(exports ?? {}).find((key) => tryGet(exports, key) === fn);
  return name === undefined ? undefined : [name];
}

/** A getter, or a variable that is not initialised yet, may throw. */
export function tryGet(holder: object, name: PropertyKey): unknown {
  try {
    return Reflect.get(holder, name);
  } catch {
    return undefined;
  }
}
