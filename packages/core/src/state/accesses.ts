// What a function's source does with the things that it does not declare: which members it reads, and which it changes.
import type { AnyNode } from 'acorn';
import { isAssignedTo } from '../closures/effects.js';
import { resolvedSyntax } from '../closures/resolved-syntax.js';
import { fixedName, fixedPath } from '../closures/syntax.js';
import { isVariable } from '../reuse/code/project-file.js';
import { type Parents, usesOf } from '../reuse/code/uses.js';
import { BoundedMap, remember } from '../support/remember.js';

export interface Access {
  /** A variable, `THIS` or `OWN_NAME`. */
  base: string;
  /** The members that it follows, as far as their names are fixed. */
  path: string[];
  /** What it does with the value there. `replaces` assigns to it, and `alters` changes something in it. */
  action: 'reads' | 'calls' | 'replaces' | 'alters';
}

export const THIS = 'this';
/** The name of a class or a function, within itself. */
export const OWN_NAME = '';

/** The methods by which arrays, maps and sets are changed. */
export const CHANGING_METHOD = /^(push|pop|shift|unshift|splice|sort|reverse|fill|add|set|delete|clear)$/;
const CHANGES_ARGUMENT = /^(Object|Reflect)\.(assign|set\w*|deleteProperty|define\w+)$/;

const known = new BoundedMap<string, { accesses: Access[]; members: Set<string> }>(5000);

/** `members` has every name that follows a dot. Throws if the source cannot be parsed. */
export function accessesIn(source: string): { accesses: Access[]; members: Set<string> } {
  return remember(known, source, () => {
    const { root, parents, variables } = resolvedSyntax(source);
    const baseOf = (node: AnyNode): string | undefined => {
      if (node.type === 'ThisExpression') return THIS;
      if (node.type !== 'Identifier' || !isVariable(node, parents) || isDeclaring(node, parents)) return undefined;
      const variable = variables.get(node);
      if (!variable) return node.name;
      return variable.defs[0]?.node === root && variable.defs[0].type !== 'Parameter' ? OWN_NAME : undefined;
    };
    const accesses = [...parents.keys()].flatMap((node) => {
      const base = baseOf(node);
      return base === undefined ? [] : accessesAt(node, parents).map((access) => ({ base, ...access }));
    });
    const members = [...parents.keys()].flatMap((node) => (node.type === 'MemberExpression' && memberName(node)) || []);
    return { accesses, members: new Set(members) };
  });
}

/** Where a name is declared, nothing says what it refers to. */
function isDeclaring(node: AnyNode, parents: Parents): boolean {
  const parent = parents.get(node);
  if (!parent) return false;
  if ('params' in parent && parent.params.some((each) => each === node)) return true;
  if (('id' in parent && parent.id === node) || (parent.type === 'CatchClause' && parent.param === node)) return true;
  const isInPattern =
    /^(ArrayPattern|ObjectPattern|RestElement)$/.test(parent.type) ||
    (parent.type === 'AssignmentPattern' && parent.left === node) ||
    (parent.type === 'Property' && parent.value === node && parents.get(parent)?.type === 'ObjectPattern');
  return isInPattern && isDeclaring(parent, parents);
}

function accessesAt(start: AnyNode, parents: Parents): Omit<Access, 'base'>[] {
  const names: (string | undefined)[] = [];
  let [node, parent] = [start, parents.get(start)];
  for (; parent; [node, parent] = [parent, parents.get(parent)]) {
    if (parent.type === 'MemberExpression' && parent.object === node) names.push(memberName(parent));
    // As in `a?.b`, and in the `(0, a.b)()` that compilers write.
    else if (
      parent.type === 'SequenceExpression' ? parent.expressions.at(-1) !== node : parent.type !== 'ChainExpression'
    )
      break;
  }
  const isFixed = !names.includes(undefined);
  const path = names.slice(0, isFixed ? undefined : names.indexOf(undefined)) as string[];
  if (isAssignedTo(node, parents)) return [{ path, action: isFixed ? 'replaces' : 'alters' }];
  if (parent?.type === 'CallExpression') {
    if (parent.callee === node)
      return [{ path, action: isFixed ? 'calls' : CHANGING_METHOD.test(names.at(-1) ?? '') ? 'alters' : 'reads' }];
    if (parent.arguments[0] === node && CHANGES_ARGUMENT.test(fixedPath(parent.callee)?.join('.') ?? ''))
      return [{ path, action: 'alters' }];
  }
  const below = isFixed ? usesOf(node, parents).map((use) => use.path) : [[]];
  return below.map((rest) => ({ path: [...path, ...rest], action: 'reads' }));
}

function memberName({ property, computed }: AnyNode & { type: 'MemberExpression' }): string | undefined {
  return property.type === 'PrivateIdentifier' ? `#${property.name}` : fixedName(property, computed);
}
