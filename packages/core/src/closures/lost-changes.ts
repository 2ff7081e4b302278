// Finds code such as `foreach((line) => results.push(line))`, which fills a copy that nobody will ever read.
// A variable that is also read may be a task's own cache, so that is left alone.
import { types } from 'node:util';
import type { AnyNode } from 'acorn';
import { isObject } from '../codec/objects.js';
import { BoundedMap, remember } from '../support/remember.js';
import { analyseFunction } from './analyse-function.js';
import { bindingOf, type InspectedFunction, valueOfVariable } from './inspected-function.js';
import { ancestorsOf, type ResolvedSyntax, resolvedSyntax } from './resolved-syntax.js';
import { baseOf, fixedName, sourceOf } from './syntax.js';

const ADDS = /^(?:push|unshift|add|set)$/;
const COLLECTIONS = /^(?:Array|Map|Set)$/;

const namesBySource = new BoundedMap<string, string[]>(5000);

/** The outer arrays, maps, sets and plain objects that `fn` only writes to. `copied` has all that travels with it. */
export function variablesChangedInVain(fn: unknown, copied: Map<object, InspectedFunction>): string[] {
  const inspected = copied.get(fn as object);
  if (!inspected) return [];
  const source = sourceOf(inspected.fn);
  return remember(namesBySource, source, () => onlyWritten(resolvedSyntax(source))).filter(
    (name) =>
      isDeclaredByUser(inspected, name) &&
      isCollection(valueOfVariable(inspected, name)) &&
      ![...copied.values()].some((other) => other !== inspected && mentions(other, name)),
  );
}

function onlyWritten(syntax: ResolvedSyntax): string[] {
  const isInWriteTo = (identifier: AnyNode, name: string): boolean =>
    ancestorsOf(identifier, syntax).some((node) => isWholeStatement(node, syntax) && nameWrittenBy(node) === name);
  const read = new Set(syntax.outerNames.filter((each) => !isInWriteTo(each, each.name)).map(({ name }) => name));
  return [...new Set(syntax.outerNames.map(({ name }) => name))].filter((name) => !read.has(name));
}

function isWholeStatement(node: AnyNode, { parents }: ResolvedSyntax): boolean {
  const parent = parents.get(node);
  return parent?.type === 'ExpressionStatement' || (parent?.type === 'ArrowFunctionExpression' && parent.body === node);
}

function nameWrittenBy(node: AnyNode): string | undefined {
  const target = targetOf(node);
  const base = target?.type === 'MemberExpression' ? baseOf(target) : undefined;
  return base?.type === 'Identifier' ? base.name : undefined;
}

function targetOf(node: AnyNode): AnyNode | undefined {
  if (node.type === 'UpdateExpression') return node.argument;
  // `cache[key] ??= make(key)` reads the cache.
  if (node.type === 'AssignmentExpression') return /^[-+]?=$/.test(node.operator) ? node.left : undefined;
  if (node.type !== 'CallExpression' || node.callee.type !== 'MemberExpression') return undefined;
  // In `metrics.calls.add(1)`, the member may be an accumulator.
  const { object, property, computed } = node.callee;
  return object.type === 'Identifier' && ADDS.test(fixedName(property, computed) ?? '') ? node.callee : undefined;
}

/** An import or a global is shared by the tasks of an executor, which may read it elsewhere. */
function isDeclaredByUser(inspected: InspectedFunction, name: string): boolean {
  const kind = bindingOf(inspected, name).variable?.defs[0]?.type;
  return kind === 'Variable' || kind === 'Parameter';
}

/** An object with methods or setters of its own, such as an accumulator, may pass a change on. */
function isCollection(value: unknown): boolean {
  if (!isObject(value) || types.isProxy(value)) return false;
  const kind = Object.getPrototypeOf(value)?.constructor?.name ?? 'Object';
  if (kind !== 'Object') return COLLECTIONS.test(kind);
  const fields = Object.values(Object.getOwnPropertyDescriptors(value));
  return fields.every((field) => 'value' in field && typeof field.value !== 'function');
}

function mentions({ fn }: InspectedFunction, name: string): boolean {
  return analyseFunction(sourceOf(fn)).variables.has(name);
}
