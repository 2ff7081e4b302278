import type { AnyNode } from 'acorn';
import { parseFunction } from '../../closures/analyse-function.js';
import { globalScopeOf, walk } from '../../closures/syntax.js';
import { BoundedMap, remember } from '../../support/remember.js';
import { loadsIn } from './loads.js';
import { digestSyntax } from './syntax-digest.js';
import { parentsIn, type Use, usesOf } from './uses.js';

/** What the source of a function or a class says. */
export interface FunctionSyntax {
  digest: string;
  /** What it does with each variable from outside. */
  variables: Map<string, Use[]>;
  /** The specifiers of what it loads as it runs. `undefined` for one that is computed. */
  loads: (string | undefined)[];
  /** Whether it is an arrow function that uses the `this` of the place where it was made. */
  usesOuterThis: boolean;
}

const syntaxes = new BoundedMap<string, FunctionSyntax>(5000);

/** Throws if the source cannot be parsed. */
export function functionSyntax(source: string): FunctionSyntax {
  return remember(syntaxes, source, () => {
    // A private method cannot be parsed outside its class.
    const { program, root } = parseFunction(source.replace(/^((?:async|get|set)?[\s*]*)#/, '$1_'));
    const parents = parentsIn(root);
    const variables = new Map<string, Use[]>();
    for (const { identifier } of globalScopeOf(program).through)
      remember(variables, identifier.name, (): Use[] => []).push(...usesOf(identifier, parents));
    const loads = loadsIn(parents).map(({ specifier }) => specifier);
    return { digest: digestSyntax(root), variables, loads, usesOuterThis: usesOuterThis(root) };
  });
}

function usesOuterThis(root: AnyNode): boolean {
  let isFound = false;
  if (root.type !== 'ArrowFunctionExpression') return false;
  walk(root, ({ type }) => {
    isFound ||= type === 'ThisExpression' || type === 'Super';
    return type !== 'FunctionExpression' && type !== 'FunctionDeclaration' && type !== 'ClassBody';
  });
  return isFound;
}
