// An executor's side of `runner-modules.ts`.
import { dirname } from 'node:path';
import { AfterglowError, messageOf } from '../../support/errors.js';
import { IMPORT_STAND_IN } from '../analyse-function.js';
import { adoptExportedClasses } from '../class-identity.js';
import { evaluate } from '../compile.js';
import { importedValues, isModuleObject } from '../imported-values.js';
import type { ImportNode, ModuleFeatureNode, RunnerModule } from '../parcel.js';
import { MAPPED_SUFFIX } from '../scripts.js';

type ReadVariable = (name: string) => unknown;

/** A module with its own `import()` and `require`, which find its packages. */
interface Hosted extends RunnerModule {
  import: ((specifier: string) => Promise<unknown>) & { meta: object };
  require: NodeJS.Require;
}

interface ModuleLoader {
  load(node: ImportNode): Promise<{ value: unknown }>;
  feature(node: ModuleFeatureNode): Promise<unknown>;
}

/** By file. */
type Graph = Record<string, Hosted>;

interface Instance {
  module: { exports: object };
  variables?: ReadVariable | Promise<ReadVariable>;
  isRunning: boolean;
}

/** Runs each of a test runner's modules once. */
export class RunnerModules {
  readonly #loader: ModuleLoader;
  readonly #instances = new Map<string, Instance>();
  /** One load at a time, so that only a circle of imports ever meets a module that is still running. */
  #latest: Promise<unknown> = Promise.resolve();

  constructor(loader: ModuleLoader) {
    this.#loader = loader;
  }

  async load(node: ImportNode, modules: RunnerModule[]): Promise<{ value: unknown }> {
    // An inline executor uses the driver's own module, as it does under Node.
    const drivers = importedValues.get(node);
    if (drivers) return drivers;
    const run = (): Promise<{ value: unknown }> => this.#valueOf(node, modules);
    const loaded = this.#latest.then(run, run);
    this.#latest = loaded;
    return loaded.catch((cause) => {
      const message = `An executor could not run the module ${node.specifier}: ${messageOf(cause)}`;
      throw new AfterglowError('IMPORT_FAILED', message, { cause });
    });
  }

  async #valueOf({ path, interop, isOfVariables }: ImportNode, modules: RunnerModule[]): Promise<{ value: unknown }> {
    const hosted = await Promise.all(modules.map((each) => this.#host(each)));
    const graph: Graph = Object.fromEntries(hosted.map((each) => [each.file, each]));
    const { module, variables } = await this.#run(hosted[0], graph);
    for (const each of hosted) adoptExportedClasses({ ...this.#instances.get(keyOf(each, graph))?.module.exports });
    if (isOfVariables) return { value: (await variables)?.(path[0]) };
    const exports = interop ? withDefault(module.exports) : module.exports;
    return { value: path.reduce<unknown>((holder, member) => Object(holder)[member], exports) };
  }

  async #host(module: RunnerModule): Promise<Hosted> {
    const { file } = module;
    const features = (['import', 'require'] as const).map((feature) =>
      this.#loader.feature({ kind: 'feature', feature, file }),
    );
    const [load, require] = await Promise.all(features);
    return { ...module, import: load, require } as Hosted;
  }

  async #run(source: Hosted, graph: Graph): Promise<Instance> {
    const isCircular = this.#instances.get(keyOf(source, graph))?.isRunning;
    const instance = this.#start(source, graph);
    if (isCircular) return instance;
    try {
      await instance.variables;
      return instance;
    } finally {
      instance.isRunning = false;
    }
  }

  #start(source: Hosted, graph: Graph): Instance {
    const key = keyOf(source, graph);
    const known = this.#instances.get(key);
    if (known) return known;
    const { file, scriptId, form, text, startColumn } = source;
    // With this name, the frames of a stack trace are mapped to the user's source.
    const filename = `${file}${MAPPED_SUFFIX}${scriptId}`;
    const exports = form === 'commonjs' ? {} : Object.create(null, { [Symbol.toStringTag]: { value: 'Module' } });
    const instance: Instance = { module: { exports }, isRunning: form !== 'commonjs' };
    this.#instances.set(key, instance);
    const given = this.#argumentsFor(source, instance, graph);
    const parameters = /\(([^()]*)\)/.exec(text)?.[1].split(',') ?? [];
    try {
      const run = evaluate<(...values: unknown[]) => Instance['variables']>(text, {
        filename,
        columnOffset: startColumn,
      });
      instance.variables = run(...parameters.map((name) => given[name.trim()]));
      return instance;
    } catch (error) {
      this.#instances.delete(key);
      throw error;
    }
  }

  /** By the names of the parameters that `module-text.ts` and Vite give a module. */
  #argumentsFor(source: Hosted, { module }: Instance, graph: Graph): Record<string, unknown> {
    const { exports } = module;
    const targets = new Map(source.imports);
    const bindings = Object.create(null);
    const load = async (specifier: string): Promise<unknown> => {
      const target = targets.get(specifier);
      if (typeof target === 'string') return withDefault((await this.#run(graph[target], graph)).module.exports);
      return target ? (await this.#loader.load(target)).value : source.import(specifier);
    };
    const require = (specifier: string): unknown => {
      const target = targets.get(specifier) ?? { specifier };
      return typeof target === 'string'
        ? this.#start(graph[target], graph).module.exports
        : source.require(target.specifier);
    };
    const exportName = (name: string, get: () => unknown): void => defineGetter(exports, name, get);
    const exportAll = (from: object): void => {
      for (const name of Object.keys(from))
        if (name !== 'default' && !(name in exports)) exportName(name, () => Reflect.get(from, name));
    };
    return {
      module,
      exports,
      require: Object.assign(require, { resolve: source.require.resolve }),
      __filename: source.file,
      __dirname: dirname(source.file),
      [IMPORT_STAND_IN]: source.import,
      $bindings: bindings,
      $bind: (name: string, get: () => unknown) => defineGetter(bindings, name, get),
      $load: load,
      $export: exportName,
      $exportAll: exportAll,
      __vite_ssr_exports__: exports,
      __vite_ssr_import_meta__: { ...source.import.meta, env: process.env },
      __vite_ssr_import__: load,
      __vite_ssr_dynamic_import__: load,
      __vite_ssr_exportAll__: exportAll,
      __vite_ssr_exportName__: exportName,
    };
  }
}

/** The same module is another instance if what it imports is different. */
function keyOf(source: Hosted, graph: Graph): string {
  const reached = new Set([source]);
  for (const { imports } of reached)
    for (const [, target] of imports) if (typeof target === 'string') reached.add(graph[target]);
  return [source.file, ...[...reached].map(({ digest }) => digest)].join();
}

/** The exports of a plain CommonJS module are also its default. */
function withDefault(exports: object): object {
  return isModuleObject(Object(exports)) ? exports : { ...exports, default: exports };
}

function defineGetter(holder: object, name: string, get: () => unknown): void {
  Object.defineProperty(holder, name, { get, enumerable: true, configurable: true });
}
