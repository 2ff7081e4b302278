// Puts together a function from statements of the user's script, and says where it finds its variables.
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type { AnyNode } from 'acorn';
import { analyseFunction } from '../analyse-function.js';
import { analyseScript } from '../analyse-script.js';
import { evaluate } from '../compile.js';
import type { Binding, InspectedFunction } from '../inspected-function.js';
import { importBase, type Script } from '../scripts.js';
import { sourceOf } from '../syntax.js';
import { importFor } from './runner-modules.js';
import type { Slice } from './slice.js';

/** As in `const a = exports.a = …`. */
const BABELS_EXPORT = /(?<=^[\w$]+ = )exports\.[\w$]+ = /;

/** It returns the variables with these `names`. The parts keep their lines, so that a stack trace points into the file. */
export function functionFrom(
  parts: AnyNode[],
  names: string[],
  script: Script,
): Pick<InspectedFunction, 'fn' | 'start'> {
  const analysis = analyseScript(script);
  const sorted = [...new Set(parts)].sort((a, b) => a.start - b.start);
  const lineOf = (offset: number): number => analysis.positionOf(offset).lineNumber;
  const statements = sorted.map(({ type, start, end }, at) => {
    const gap = '\n'.repeat(Math.max(0, lineOf(start) - lineOf(sorted[at - 1]?.end ?? start)));
    const keyword = type === 'VariableDeclarator' || type === 'AssignmentExpression' ? 'var ' : '';
    return `${gap}${keyword}${script.source.slice(start, end).replace(BABELS_EXPORT, '')};`;
  });
  const { text } = analyseFunction(`() => { ${statements.join('')} return { ${names.join(', ')} }; }`);
  // It is never called here, so its variables need not exist.
  return { fn: evaluate(text), start: analysis.positionOf(sorted[0].start) };
}

/** Throws an `Obstacle`. */
export function bindingsFor(
  fn: unknown,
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
    const imported = variable && analysis.importBehind(variable);
    if (imported) return { node: importFor(imported, script) };
    return { scope: [ofModule, ...scopes.slice(-1)].find(({ object }) => name in object) };
  };
  return new Map([...analyseFunction(sourceOf(fn)).variables.keys()].map((name) => [name, bindingOf(name)]));
}
