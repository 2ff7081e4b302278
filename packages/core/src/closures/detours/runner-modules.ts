// Node cannot import a module that a test runner has transformed. If what such a module holds cannot be copied either,
// its transformed source travels, with that of the project's modules that it imports, and each executor runs those.
import { createRequire } from 'node:module';
import { basename, dirname, extname } from 'node:path';
import { ignore } from '../../support/async.js';
import { analyseScript } from '../analyse-script.js';
import { adoptExportedClasses } from '../class-identity.js';
import type { Imported } from '../declarations.js';
import { importOfBinding, withoutViteUrl } from '../importable.js';
import { ModuleLoader } from '../module-loader.js';
import type { ImportNode, RunnerModule } from '../parcel.js';
import { isViteModule, packageOfFile, projectScripts, type Script } from '../scripts.js';
import { Obstacle } from './detour.js';
import { moduleAsFunction } from './module-text.js';

export const MOCK_REMEDY = "To use mocks, pass executors: 'inline' and closures: 'shared' to createContext.";

const MOCKING = /\.(?:mock|doMock|unstable_mockModule)\(\s*["']([^"']+)["']/g;

/** What `script` got by this import, wherever it leads. Throws an `Obstacle`. */
export function importUnderRunner(imported: Imported, script: Script): ImportNode {
  const graph = new ModuleGraph();
  const target = graph.targetOf(imported, script);
  return 'kind' in target ? target : { ...graph.importOf(target), path: imported.path, interop: imported.interop };
}

/** The module's exports. Throws an `Obstacle`. */
export function moduleUnderRunner(script: Script): ImportNode {
  return new ModuleGraph().importOf(script);
}

/** One of the module's own variables. Throws an `Obstacle`. */
export function variableUnderRunner(name: string, script: Script): ImportNode {
  return { ...moduleUnderRunner(script), path: [name], isOfVariables: true };
}

class ModuleGraph {
  /** By file. Of several loads of one, the latest. */
  readonly #scripts = new Map(projectScripts().map((script) => [script.file, script]));
  /** By name alone, since a mock's specifier may be an alias. */
  readonly #mocked = new Set(
    [...this.#scripts.values()].flatMap(({ source }) =>
      [...source.matchAll(MOCKING)].flatMap(([, each]) => namesOf(each)),
    ),
  );

  importOf(first: Script): ImportNode {
    const scripts = new Set([first]);
    const modules: RunnerModule[] = [];
    for (const script of scripts) {
      const analysis = analyseScript(script);
      if (!analysis.isParsed) throw new Obstacle(`${script.file} could not be parsed`);
      const { text, form, loads } = moduleAsFunction(script, analysis);
      introduceClassesOf(script);
      const imports = loads.map((load): RunnerModule['imports'][number] => {
        const target = this.targetOf(load, script);
        if (!('kind' in target)) scripts.add(target);
        return [load.specifier, 'kind' in target ? target : String(target.file)];
      });
      const { file = '', id: scriptId, startColumn } = script;
      modules.push({ file, scriptId, startColumn, form, text, imports });
    }
    const [{ file }] = modules;
    return { kind: 'import', via: 'import', specifier: file, from: file, path: [], modules };
  }

  targetOf(imported: Imported, script: Script): Script | ImportNode {
    const { specifier } = imported;
    const ofPackage = importOfBinding(imported, script);
    const file = ofPackage?.specifier ?? fileImported(imported, script);
    if (namesOf(file).some((name) => this.#mocked.has(name)))
      throw new Obstacle(`it needs "${specifier}", which is mocked`, MOCK_REMEDY);
    const target = ofPackage ?? this.#scripts.get(file);
    if (target) return target;
    if (file.endsWith('.json')) return { kind: 'import', ...imported, specifier: file, from: file };
    throw new Obstacle(`the source of "${specifier}" could not be found`);
  }
}

/** So that a record of one of the module's classes comes back from an executor as an instance of the test's own class. */
function introduceClassesOf(script: Script): void {
  const { file = '', isModule } = script;
  if (isViteModule(script)) {
    const exports = Object(globalThis).__vitest_worker__?.evaluatedModules?.getModuleById(file)?.exports;
    if (exports) adoptExportedClasses({ ...exports });
  } else {
    const via = isModule ? 'import' : 'require';
    new ModuleLoader().load({ kind: 'import', via, specifier: file, from: file, path: [] }).catch(ignore);
  }
}

function fileImported({ specifier, via }: Imported, script: Script): string {
  const { file = '' } = script;
  if (isViteModule(script) && via === 'import') return withoutViteUrl(specifier, file).replace(/^\/@fs|\?.*/g, '');
  try {
    return createRequire(file).resolve(specifier);
  } catch {
    return specifier;
  }
}

/** `api` for `./api.js` and for `api/index.ts`, and a package's own name. */
function namesOf(path: string): string[] {
  const name = basename(packageOfFile(path) ?? path.replace(/^node:/, ''), packageOfFile(path) ? '' : extname(path));
  return name === 'index' ? [basename(dirname(path))] : [name];
}
