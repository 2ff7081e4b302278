// Signs that the author of a comparison has allowed for objects that are equal but not the same.
import type { AnyNode } from 'acorn';
import { guardsOf } from '../guards.js';
import type { ResolvedSyntax } from '../resolved-syntax.js';
import { baseOf, fixedPath } from '../syntax.js';

const pathOf = (node: AnyNode | undefined): string | undefined => node && fixedPath(node)?.join('.');

/** Whether a comparison only saves work, as `if (a === b) return true` does before code that looks into both. */
export function isShortcut(node: AnyNode, { parents }: ResolvedSyntax): boolean {
  const isCall = node.type === 'CallExpression' && pathOf(node.callee) === 'Object.is';
  const isSame = node.type === 'BinaryExpression' && node.operator.startsWith('==');
  const sides = isCall ? node.arguments : isSame ? [node.left, node.right] : [];
  let [test, parent] = [node, parents.get(node)];
  while (parent?.type === 'LogicalExpression' && parent.operator === '||')
    [test, parent] = [parent, parents.get(parent)];
  const branch = parent?.type === 'IfStatement' && parent.test === test ? parent.consequent : undefined;
  const exit = branch?.type === 'BlockStatement' ? branch.body[0] : branch;
  const agrees = exit?.type === 'ReturnStatement' && exit.argument?.type === 'Literal' && exit.argument.value === true;
  const { end } = (agrees && parent && parents.get(parent)) || test;
  const isLookedInto = (path: string | undefined): boolean =>
    path !== undefined &&
    [...parents].some(
      ([use, user]) =>
        use.start >= node.end && use.end <= end && user?.type !== 'BinaryExpression' && pathOf(use) === path,
    );
  return sides.length > 0 && sides.map(pathOf).every(isLookedInto);
}

/** Whether a test of its type, such as `Array.isArray(x)`, keeps the object `value` from getting to this use of `x`. */
export function isRuledOut(
  use: AnyNode,
  value: object,
  syntax: ResolvedSyntax,
  prototypeOf: (type: AnyNode) => unknown,
): boolean {
  const [path, variable] = [pathOf(use), syntax.variables.get(baseOf(use))];
  // A type test proves nothing about a variable that is reassigned.
  if (
    path === undefined ||
    variable?.references.some(
      (each) => each.isWrite() && !each.init && each.identifier.start > (variable.defs[0]?.name.start ?? 0),
    )
  )
    return false;
  const outcome = (test: AnyNode): boolean | undefined => {
    if (test.type === 'CallExpression' && pathOf(test.callee) === 'Array.isArray' && pathOf(test.arguments[0]) === path)
      return Array.isArray(value);
    if (test.type !== 'BinaryExpression') return undefined;
    const { left, operator, right } = test;
    if (operator === 'instanceof' && pathOf(left) === path) {
      const prototype = prototypeOf(right);
      return prototype ? Object.prototype.isPrototypeOf.call(prototype, value) : undefined;
    }
    const isTypeof = left.type === 'UnaryExpression' && left.operator === 'typeof' && pathOf(left.argument) === path;
    return isTypeof && right.type === 'Literal'
      ? (typeof value === right.value) === operator.startsWith('==')
      : undefined;
  };
  return guardsOf(use, syntax).some(([test, holds]) => outcome(test) === !holds);
}
