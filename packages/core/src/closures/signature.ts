// What a function can see of how it is called.
import type { AnyNode } from 'acorn';
import { parseFunction } from './analyse-function.js';
import { methodIn, sourceOf, walk } from './syntax.js';

/** In doubt, true. */
export function usesThis(fn: unknown): boolean {
  if (!/\b(this|super)\b/.test(sourceOf(fn))) return false;
  const root = syntaxOf(fn);
  return !root || contains(root, ({ type }) => type === 'ThisExpression' || type === 'Super');
}

/** Whether it has one parameter, and no way to see a second argument. In doubt, false. */
export function seesOnlyOneArgument(fn: unknown): boolean {
  if (typeof fn !== 'function' || fn.length !== 1) return false;
  const root = syntaxOf(fn);
  const declared = root && (methodIn(root)?.value ?? root);
  if (!declared || !('params' in declared) || declared.params.length > 1) return false;
  return !contains(declared, (node) => node.type === 'Identifier' && node.name === 'arguments');
}

/** `undefined` if it has no source that can be parsed by itself, as for a bound function. */
function syntaxOf(fn: unknown): AnyNode | undefined {
  try {
    return parseFunction(sourceOf(fn)).root;
  } catch {
    return undefined;
  }
}

function contains(root: AnyNode, matches: (node: AnyNode) => boolean): boolean {
  let isFound = false;
  walk(root, (node) => {
    isFound ||= matches(node);
    return !isFound;
  });
  return isFound;
}
