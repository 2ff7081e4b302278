// `setup` configures the modules that an executor imports. A test runner's are usually copied, so in a context that has
// a `setup`, they are imported wherever Node would import them.
import { analyseScript } from '../analyse-script.js';
import { disguisedImport } from '../declarations.js';
import { isDriverScript } from '../importable.js';
import type { InspectedFunction } from '../inspected-function.js';
import type { ImportNode } from '../parcel.js';
import { isRunnersModule, type Script } from '../scripts.js';
import { type SyntaxVariable, sourceOf } from '../syntax.js';
import { unlessObstacle } from './detour.js';
import { importUnderRunner, variableUnderRunner } from './runner-modules.js';

/** `undefined` if the variable is no import, or has to be copied after all. */
export function importOfRunnersVariable(variable: SyntaxVariable, script: Script): ImportNode | undefined {
  const analysis = analyseScript(script);
  const imported = analysis.describe(variable).imported ?? disguisedImport(variable, analysis.syntax());
  return imported && isRunnersModule(script) ? unlessObstacle(() => importUnderRunner(imported, script)) : undefined;
}

/** For a function that is declared at the top of a module which builds no jobs. */
export function importOfRunnersFunction({ fn, script, position }: InspectedFunction): ImportNode | undefined {
  if (!isRunnersModule(script) || isDriverScript(script)) return undefined;
  const analysis = analyseScript(script);
  const [variable] = analysis.variablesNamed(fn.name, position);
  const declaration = variable && analysis.isTopLevel(variable) ? variable.defs[0]?.node : undefined;
  const declared = declaration?.type === 'VariableDeclarator' ? declaration.init : declaration;
  const isIt = declared && script.source.slice(declared.start, declared.end).endsWith(sourceOf(fn));
  return isIt ? unlessObstacle(() => variableUnderRunner(fn.name, script)) : undefined;
}
