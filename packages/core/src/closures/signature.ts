// What a function can see of how it is called.
import type { AnyNode } from 'acorn';
import { parseFunction } from './analyse-function.js';
import { resolvedSyntax } from './resolved-syntax.js';
import { fixedName, methodIn, sourceOf, walk } from './syntax.js';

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

/** The members that it reads of its first argument. `undefined` if it also uses that whole, and in doubt. */
export function membersReadOfArgument(fn: unknown): string[] | undefined {
  if (!syntaxOf(fn) || /\barguments\b/.test(sourceOf(fn))) return undefined;
  const { root, variables, parents } = resolvedSyntax(sourceOf(fn));
  const [first] = 'params' in root ? root.params : [];
  if (!first) return [];
  const members: (string | undefined)[] = [];
  if (first.type === 'ObjectPattern')
    members.push(...first.properties.map((each) => ('key' in each ? fixedName(each.key, each.computed) : undefined)));
  else if (first.type !== 'Identifier') return undefined;
  for (const [identifier, { defs }] of variables) {
    const parent = parents.get(identifier);
    const isRead = parent?.type === 'MemberExpression' && parent.object === identifier;
    if (defs[0]?.name === first) members.push(isRead ? fixedName(parent.property, parent.computed) : undefined);
  }
  return members.every((member) => member !== undefined) ? members : undefined;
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
