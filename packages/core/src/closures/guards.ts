import type { AnyNode, AssignmentExpression } from 'acorn';
import type { ResolvedSyntax } from './resolved-syntax.js';

/** A condition, and whether it is known to be true or false. */
export type Guard = [test: AnyNode, holds: boolean];

/** The conditions that are known at `node`. After `if (!a) return`, for example, `a` holds. */
export function guardsOf(node: AnyNode, syntax: ResolvedSyntax): Guard[] {
  const parent = syntax.parents.get(node);
  if (!parent) return [];
  const guards = guardsOf(parent, syntax);
  if ((parent.type === 'IfStatement' || parent.type === 'ConditionalExpression') && node !== parent.test)
    guards.push(...partsOf(parent.test, node === parent.consequent));
  if (parent.type === 'LogicalExpression' && node === parent.right)
    guards.push(...partsOf(parent.left, parent.operator === '&&'));
  if (parent.type === 'BlockStatement')
    for (const earlier of parent.body)
      if (earlier.end <= node.start && earlier.type === 'IfStatement' && alwaysExits(earlier.consequent))
        guards.push(...partsOf(earlier.test, false));
  return guards;
}

/** Whether it assigns only while there is no value, as `id ??= …` and `if (!id) id = …` do. */
export function isLazyAssignment({ operator, left }: AssignmentExpression, syntax: ResolvedSyntax): boolean {
  if (operator !== '=') return operator === '??=' || operator === '||=';
  const text = (node: AnyNode): string => syntax.source.slice(node.start - syntax.offset, node.end - syntax.offset);
  return guardsOf(left, syntax).some(([test, holds]) => {
    if (test.type !== 'BinaryExpression') return !holds && text(test) === text(left);
    const isNullTest = text(test.left) === text(left) && /^(?:null|undefined|void 0)$/.test(text(test.right));
    return isNullTest && test.operator.startsWith(holds ? '==' : '!=');
  });
}

function partsOf(test: AnyNode, holds: boolean): Guard[] {
  if (test.type === 'UnaryExpression' && test.operator === '!') return partsOf(test.argument, !holds);
  return test.type === 'LogicalExpression' && test.operator === (holds ? '&&' : '||')
    ? [...partsOf(test.left, holds), ...partsOf(test.right, holds)]
    : [[test, holds]];
}

function alwaysExits(statement: AnyNode): boolean {
  if (statement.type === 'BlockStatement') return statement.body.some(alwaysExits);
  return /^(?:Return|Throw|Continue|Break)Statement$/.test(statement.type);
}
