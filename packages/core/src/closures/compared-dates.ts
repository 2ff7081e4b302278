// In `order.day >= since`, JavaScript turns each date into a number through two calls that V8 does not inline. A date
// that is used in no other way can be that number from the start.
import { types } from 'node:util';
import type { AnyNode } from 'acorn';
import type { CodeNode } from './parcel.js';
import { resolvedSyntax } from './resolved-syntax.js';

const NUMERIC_OPERATORS = new Set(['<', '<=', '>', '>=', '-', '*', '/']);

/** Whether this expression treats a date just as it treats the date's time. */
export function takesDatesAsNumbers(expression: AnyNode): boolean {
  if (expression.type === 'UnaryExpression') return expression.operator === '+' || expression.operator === '-';
  return expression.type === 'BinaryExpression' && NUMERIC_OPERATORS.has(expression.operator);
}

/** The positions in a parcel's `data` of the variables that are such dates. */
export function datesOnlyCompared(nodes: CodeNode[], data: unknown[]): number[] {
  return nodes.flatMap((node) =>
    node.kind === 'function'
      ? node.variables.flatMap(([name, slot]) =>
          'data' in slot && isPlainDate(data[slot.data]) && isOnlyCompared(name, node.text) ? slot.data : [],
        )
      : [],
  );
}

function isPlainDate(value: unknown): boolean {
  return types.isDate(value) && Object.getPrototypeOf(value) === Date.prototype && Reflect.ownKeys(value).length === 0;
}

function isOnlyCompared(variable: string, source: string): boolean {
  return [...resolvedSyntax(source).parents].every(([node, parent]) => {
    if (node.type !== 'Identifier' || !parent) return true;
    const isMemberName = parent.type === 'MemberExpression' && parent.property === node && !parent.computed;
    return isMemberName || (node.name === variable ? takesDatesAsNumbers(parent) : node.name !== 'eval');
  });
}
