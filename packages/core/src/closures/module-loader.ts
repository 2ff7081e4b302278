import Module, { createRequire, isBuiltin } from 'node:module';
import { dirname, isAbsolute, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isMainThread } from 'node:worker_threads';
import { AfterglowError, messageOf } from '../support/errors.js';
import { isJest } from '../support/realm.js';
import { lazy, remember } from '../support/remember.js';
import { adoptExportedClasses } from './class-identity.js';
import { RunnerModules } from './detours/run-modules.js';
import { withoutViteUrl } from './importable.js';
import type { ImportNode, ModuleFeatureNode } from './parcel.js';
import { mappedPath, type PathMappings } from './parcel-paths.js';

type Import = (specifier: string, options?: ImportCallOptions) => Promise<Record<string, unknown>>;

/** Imports modules as the driver's files did. */
export class ModuleLoader {
  readonly #mappings: PathMappings;
  readonly #runnerModules = new RunnerModules(this);

  /** `mappings` lead from the folders of the driver's machine to those of this one. */
  constructor(mappings: PathMappings = []) {
    this.#mappings = mappings;
  }

  async load(node: ImportNode): Promise<{ value: unknown }> {
    const { via, specifier, from, path, interop, modules } = node;
    if (modules) return this.#runnerModules.load(node, modules);
    const importer = this.#here(from || join(process.cwd(), '[eval]'));
    const target = isAbsolute(specifier) ? this.#here(specifier) : specifier;
    try {
      if (TYPESCRIPT.test(importer) || TYPESCRIPT.test(target)) await registerTsx();
      const url = isAbsolute(target) ? pathToFileURL(target).href : target;
      const isJson = url.endsWith('.json');
      const options = isJson ? { with: { type: 'json' } } : undefined;
      const module = via === 'require' ? createRequire(importer)(target) : await importerFor(importer)(url, options);
      if (Object(module) === module && !isJson && !isBuiltin(target)) adoptExportedClasses(module);
      return { value: path.reduce((holder, member) => holder[member], interop ? asEsModule(module, via) : module) };
    } catch (cause) {
      throw new AfterglowError(
        'IMPORT_FAILED',
        `An executor could not import "${specifier}" from ${importer}: ${messageOf(cause)}\n` +
          'Executors import what your functions import, so they need the same files and packages as the driver.',
        { cause },
      );
    }
  }

  async feature({ feature, file: driverFile }: ModuleFeatureNode): Promise<unknown> {
    const file = this.#here(driverFile);
    if (TYPESCRIPT.test(file) && feature !== 'meta') await registerTsx();
    if (feature === 'require') return createRequire(file);
    const meta = { url: pathToFileURL(file).href, filename: file, dirname: dirname(file) };
    if (feature === 'meta') return meta;
    const load: Import = (specifier, options) => {
      const target = withoutViteUrl(String(specifier), file);
      return importerFor(file)(target === String(specifier) ? target : pathToFileURL(target).href, options);
    };
    return Object.assign(load, { meta });
  }

  #here(path: string): string {
    return mappedPath(path, this.#mappings);
  }
}

const TYPESCRIPT = /\.[cm]?tsx?$/;
const importers = new Map<string, Import>();

/** An `import()` that resolves as it would in `file`. Node's public way to make one prints a warning. */
function importerFor(file: string): Import {
  if (isJest)
    return async (specifier, options) => (await import('./jest-import.js')).importThroughJest(specifier, file, options);
  return remember(importers, file, () => {
    const module = new Module(file) as Module & { _compile(source: string, file: string): void };
    module._compile('module.exports = (specifier, options) => import(specifier, options);', `${file}.cjs`);
    return module.exports;
  });
}

/** Threads inherit the flags of tsx, but not its hooks. */
const registerTsx = lazy(async () => {
  const flags = [...process.execArgv, ...(process.env.NODE_OPTIONS ?? '').split(/[\s=]/)];
  const flag = flags.find((each) => /(^|[\\/=])tsx([\\/]|$)/.test(each))?.replace(/^--[\w-]+=/, '');
  if (isMainThread || flag === undefined) return;
  const require = createRequire(flag.startsWith('tsx') ? join(process.cwd(), '[eval]') : flag);
  require('tsx/cjs/api').register();
  (await import(pathToFileURL(require.resolve('tsx/esm/api')).href.replace(/\.cjs$/, '.mjs'))).register();
});

/** What a compiler's or Vitest's interop makes of a CommonJS module: its exports, and a default. */
function asEsModule(module: Record<string, unknown>, via: ImportNode['via']): object {
  const exports = Object(via === 'import' ? module.default : module);
  const named = { ...exports, ...module };
  return { ...named, default: exports.__esModule ? exports.default : via === 'import' ? module.default : module };
}
