// Where the function that makes a constant again finds the variables that it does not declare.
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { analyseScript } from '../analyse-script.js';
import { disguisedImport } from '../declarations.js';
import { importOfBinding } from '../importable.js';
import type { Binding, InspectedFunction } from '../inspected-function.js';
import { importBase, isRunnersModule } from '../scripts.js';
import { importUnderRunner } from './runner-modules.js';
import type { Slice } from './slice.js';

/** Throws an `Obstacle`. */
export function bindingsFor(
  names: Iterable<string>,
  { inputs }: Slice,
  { script, scopes }: InspectedFunction,
): Map<string, Binding> {
  const analysis = analyseScript(script);
  const file = importBase(script);
  const ofModule = {
    description: 'Closure',
    object: { __filename: file, __dirname: dirname(file), require: createRequire(file) },
  };
  const bindingOf = (name: string): Binding => {
    const [variable, scope] = [...inputs].find(([each]) => each.name === name) ?? [];
    if (scope) return { variable, scope };
    const imported = variable && (analysis.describe(variable).imported ?? disguisedImport(variable, analysis.syntax()));
    if (imported)
      return {
        node: isRunnersModule(script) ? importUnderRunner(imported, script) : importOfBinding(imported, script),
      };
    return { scope: [ofModule, ...scopes.slice(-1)].find(({ object }) => name in object) };
  };
  return new Map([...names].map((name) => [name, bindingOf(name)]));
}
