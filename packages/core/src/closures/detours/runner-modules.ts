// Node cannot import a module that a test runner has transformed. So its transformed source travels, with that of the
// project's modules that it imports, and each executor runs those.
import { createRequire } from 'node:module';
import { basename, dirname, extname } from 'node:path';
import { ignore } from '../../support/async.js';
import { digestOf } from '../../support/digest.js';
import { remember } from '../../support/remember.js';
import { analyseScript, type ScriptAnalysis } from '../analyse-script.js';
import { adoptExportedClasses } from '../class-identity.js';
import type { Imported } from '../declarations.js';
import { importOfBinding, withoutViteUrl } from '../importable.js';
import { MOCK_REMEDY } from '../mocks.js';
import { ModuleLoader } from '../module-loader.js';
import type { ImportNode, RunnerModule } from '../parcel.js';
import {
  isRunnersModule,
  isViteModule,
  knownProjectScripts,
  packageOfFile,
  projectScripts,
  type Script,
} from '../scripts.js';
import { Obstacle } from './detour.js';
import { moduleAsFunction } from './module-text.js';

const MOCKING = /\.(?:mock|doMock|unstable_mockModule)\(\s*["']([^"']+)["']/g;

const RUNNERS_GLOBAL = /^(?:(?:before|after)(?:Each|All)|describe|test|it|expect|vi|jest)$/;

const graphs = new WeakMap<Script, RunnerModule[]>();
const mockedNames = new WeakMap<Script, string[]>();

/** What `script` got by this import, wherever it leads. Throws an `Obstacle`, as the next three do. */
export function importUnderRunner(imported: Imported, script: Script): ImportNode {
  const target = targetOf(imported, script);
  return 'kind' in target ? target : { ...moduleUnderRunner(target), path: imported.path, interop: imported.interop };
}

/** The same for any script, whether or not a runner has loaded it. */
export function importFor(imported: Imported, script: Script): ImportNode | undefined {
  return isRunnersModule(script) ? importUnderRunner(imported, script) : importOfBinding(imported, script);
}

/** One of the module's own variables. */
export function variableUnderRunner(name: string, script: Script): ImportNode {
  return { ...moduleUnderRunner(script), path: [name], isOfVariables: true };
}

/** The module's exports. */
export function moduleUnderRunner(script: Script): ImportNode {
  const modules = remember(graphs, script, () => graphFrom(script));
  const [{ file }] = modules;
  return { kind: 'import', via: 'import', specifier: file, from: file, path: [], modules };
}

function graphFrom(first: Script): RunnerModule[] {
  const scripts = new Set([first]);
  const modules: RunnerModule[] = [];
  for (const script of scripts) {
    const { file = '', id: scriptId, startColumn } = script;
    const analysis = analyseScript(script);
    if (!analysis.isParsed) throw new Obstacle(`${file} could not be parsed`);
    if (needsRunner(script, analysis)) throw new Obstacle(`${basename(file)} needs the test runner`);
    const { text, form, loads } = moduleAsFunction(script, analysis);
    const imports = loads.map((load): RunnerModule['imports'][number] => {
      const target = targetOf(load, script);
      if ('kind' in target) return [load.specifier, target];
      scripts.add(target);
      return [load.specifier, String(target.file)];
    });
    modules.push({ file, scriptId, digest: digestOf(text), startColumn, form, text, imports });
  }
  for (const script of scripts) introduceClassesOf(script);
  return modules;
}

function needsRunner({ source }: Script, analysis: ScriptAnalysis): boolean {
  const usesGlobal = analysis.syntax().outerNames.some(({ name }) => RUNNERS_GLOBAL.test(name));
  return usesGlobal || /["'](?:[^"'\n]*\/vitest\/[^"'\n]*|vitest|@jest\/globals)["']/.test(source);
}

function targetOf(imported: Imported, importer: Script): Script | ImportNode {
  const { specifier } = imported;
  // Jest gives each test file a context of its own, in which it loads the project's modules again.
  const isOfSameTest = ({ contextId }: Script): boolean => contextId === importer.contextId;
  const ofPackage = importOfBinding(imported, importer);
  const file = ofPackage?.specifier ?? fileImported(imported, importer);
  if (knownProjectScripts().some((script) => isOfSameTest(script) && namesMockedBy(script).includes(nameOf(file))))
    throw new Obstacle(`it needs "${specifier}", which is mocked`, MOCK_REMEDY);
  const isWanted = (script: Script): boolean => script.file === file && isOfSameTest(script);
  const target = ofPackage ?? knownProjectScripts().findLast(isWanted) ?? projectScripts().findLast(isWanted);
  if (target) return target;
  if (file.endsWith('.json')) return { kind: 'import', ...imported, specifier: file, from: file };
  throw new Obstacle(`the source of "${specifier}" could not be found`);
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

/** By name alone, since a mock's specifier may be an alias. */
function namesMockedBy(script: Script): string[] {
  return remember(mockedNames, script, () => Array.from(script.source.matchAll(MOCKING), ([, path]) => nameOf(path)));
}

/** `api` for `./api.js` and for `api/index.ts`, and the last part of a package's name. */
function nameOf(path: string): string {
  const name = basename(packageOfFile(path) ?? path.replace(/^node:/, ''));
  const stem = basename(name, extname(name));
  return stem === 'index' ? basename(dirname(path)) : stem;
}

/** `undefined` for an ES module under Jest, which gives its exports only later. */
export function exportsOnDriver(script: Script | undefined): object | undefined {
  if (!script?.file || script.isModule) return undefined;
  if (!isViteModule(script)) return Object(createRequire(script.file)(script.file));
  return Object(globalThis).__vitest_worker__?.evaluatedModules?.getModuleById(script.file)?.exports;
}

/** So that a record of one of the module's classes comes back from an executor as an instance of the test's own class. */
function introduceClassesOf(script: Script): void {
  const { file = '', isModule } = script;
  if (isModule)
    new ModuleLoader().load({ kind: 'import', via: 'import', specifier: file, from: file, path: [] }).catch(ignore);
  else adoptExportedClasses({ ...exportsOnDriver(script) });
}
