// A test runner's modules are usually copied. They are imported wherever Node would import them if one of them has to be,
// or if the context has a `setup` that configures them, or `types` that name their classes.
import { analyseScript } from '../analyse-script.js';
import { isRunnersHelper } from '../importable.js';
import type { InspectedFunction } from '../inspected-function.js';
import type { ImportNode } from '../parcel.js';
import { isRunnersModule, type Script } from '../scripts.js';
import { declaredValue, type SyntaxVariable, sourceOf } from '../syntax.js';
import { unlessObstacle } from './detour.js';
import { importUnderRunner, variableUnderRunner } from './runner-modules.js';

/** `undefined` if the variable is no import, or has to be copied after all. */
export function importOfRunnersVariable(variable: SyntaxVariable, script: Script): ImportNode | undefined {
  const imported = analyseScript(script).importBehind(variable);
  return imported && isRunnersModule(script) ? unlessObstacle(() => importUnderRunner(imported, script)) : undefined;
}

/** For a function or a class that is declared at the top of a module which builds no jobs. */
export function importOfRunnersFunction({ fn, script, position }: InspectedFunction): ImportNode | undefined {
  if (!isRunnersHelper(script)) return undefined;
  const analysis = analyseScript(script);
  const [variable] = analysis.variablesNamed(fn.name, position);
  const declaration = variable && analysis.isTopLevel(variable) ? variable.defs[0]?.node : undefined;
  const declared = declaredValue(declaration);
  const isIt = declared && script.source.slice(declared.start, declared.end).endsWith(sourceOf(fn));
  return isIt ? unlessObstacle(() => variableUnderRunner(fn.name, script)) : undefined;
}
