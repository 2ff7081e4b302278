import { Script, type ScriptOptions } from 'node:vm';
import { sandbox } from '../support/realm.js';
import { BoundedMap, remember } from '../support/remember.js';
import { PARENT_STAND_IN } from './analyse-function.js';
import type { FunctionNode } from './parcel.js';
import { knownScript, MAPPED_SUFFIX } from './scripts.js';

/** A function's variables. They are set after it is made, so that functions may refer to each other. */
export interface Environment {
  set(variable: number, value: unknown): void;
  make(parent?: unknown): object;
}

type Factory = (moduleState: object) => Environment;

/** One compilation serves all tasks, so V8 optimises a function once. */
const factories = new BoundedMap<string, Factory>(5000);

export function newEnvironment(node: FunctionNode, moduleState: object): Environment {
  const { file, line, column, mappedScript } = node.place;
  const filename = mappedScript ? `${file}${MAPPED_SUFFIX}${mappedScript}` : file;
  const [head, tail] = wrapperOf(node);
  const factory = remember(factories, [filename, line, column, head, node.text].join('\n'), () => {
    // An inline executor knows the script, and its source map lets breakpoints work in the copy.
    const script = mappedScript ? knownScript(mappedScript) : undefined;
    const map = script?.file === file ? `\n//# sourceMappingURL=${script.sourceMapUrl}` : '';
    // The text keeps its line and column, so that stack traces point into the user's file.
    const source = `${head}\n${' '.repeat(Math.max(0, column))}${node.text}\n${tail}${map}`;
    return evaluate(source, { filename, lineOffset: line - 1 });
  });
  return factory(moduleState);
}

export function evaluate<T>(source: string, options?: ScriptOptions): T {
  const compiled = new Script(source, options);
  // To Node, "this context" is always its own.
  return sandbox ? compiled.runInContext(sandbox) : compiled.runInThisContext();
}

/** Variable names come from the parser, so they are identifiers. */
function wrapperOf({ form, strict, variables, moduleState }: FunctionNode): [head: string, tail: string] {
  const locals = variables.map(([name]) => name).filter((name) => !moduleState.includes(name));
  const cases = variables.map(([name], index) => `case ${index}: ${name} = $value; break;`).join(' ');
  const head = [
    `(function ($state) { ${moduleState.length > 0 ? 'with ($state)' : ''} return (function () {`,
    strict ? "'use strict';" : '',
    locals.length > 0 ? `var ${locals};` : '',
    `return { set: function ($variable, $value) { switch ($variable) { ${cases} } },`,
    `make: function (${PARENT_STAND_IN}) { return (${form === 'method' ? '{' : ''}`,
  ];
  return [head.join(' '), `${form === 'method' ? '}' : ''}); } }; })(); })`];
}
