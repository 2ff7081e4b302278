// What a live function has beside its source.
import { types } from 'node:util';
import { privateFieldsOf, type Scope } from '../../closures/inspector.js';
import { sourceOf } from '../../closures/syntax.js';
import { type AnyFunction, isObjectOrFunction } from '../../codec/objects.js';
import { classesOf, fieldsOf } from './contents.js';
import { type Author, originOf } from './origins.js';
import type { Trail } from './value-walk.js';

/** A scope with more variables than this is the top of a bundle, and not one call of a function. */
const MAX_VARIABLES_OF_A_CALL = 50;
const USUAL_FIELDS: PropertyKey[] = ['length', 'name', 'prototype', 'constructor', 'arguments', 'caller'];

export function nameOf(fn: AnyFunction): string {
  const name = Object.getOwnPropertyDescriptor(fn, 'name')?.value;
  return typeof name === 'string' ? name : '';
}

/** Its fields, its parent, and the methods that were added to it later. */
export function membersOf(fn: AnyFunction, source: string): unknown[] {
  const [parent, prototype] = [Object.getPrototypeOf(fn), Object.getOwnPropertyDescriptor(fn, 'prototype')?.value];
  const inherited = isObjectOrFunction(prototype) ? Object.getPrototypeOf(prototype) : null;
  return [
    ...addedFields(fn, source),
    ...(/^class\b.*\bstatic\s*#/s.test(source) ? privateFieldsOf(fn) : []),
    ...(isObjectOrFunction(prototype) ? addedFields(prototype, source) : []),
    ...(typeof parent === 'function' && parent !== Function.prototype ? [parent] : []),
    ...(inherited && inherited !== Object.prototype && !types.isGeneratorFunction(fn) ? [inherited] : []),
  ];
}

/** The keys and values of those that `source` does not declare. */
export function addedFields(holder: object, source: string): unknown[] {
  const isAdded = (key: PropertyKey): boolean => {
    const { enumerable, value, get, set } = Object.getOwnPropertyDescriptor(holder, key) ?? {};
    const method = value ?? get ?? set;
    if (enumerable || typeof method !== 'function') return enumerable || !USUAL_FIELDS.includes(key);
    // Afterglow gives a class this once it has made a copy of it.
    const isOurs = key === Symbol.hasInstance && originOf(method).author === 'afterglow';
    return !isOurs && !USUAL_FIELDS.includes(key) && !source.includes(sourceOf(method));
  };
  return fieldsOf(holder, Reflect.ownKeys(holder).filter(isAdded));
}

/** The inspector cannot read an arrow's `this`. It is known if the arrow lies within an instance of the class that made it. */
export function isWithinItsInstance(arrow: AnyFunction, { within }: Trail): boolean {
  const { author, file } = originOf(arrow);
  const madeIt = (type: AnyFunction): boolean =>
    author === 'user' ? sourceOf(type).includes(sourceOf(arrow)) : originOf(type).file === file;
  for (let each = within; each; each = each.outer)
    if ((typeof each.instance === 'function' ? [each.instance] : classesOf(each.instance)).some(madeIt)) return true;
  return false;
}

/** A CommonJS module is a function with no name, around all the others. */
export function isTopOfModule(scope: Scope, scopes: Scope[], author: Author): boolean {
  const { description, object } = scope;
  if (description === 'Module' || description === 'Script') return true;
  const isOutermost = description === 'Closure' && scope === scopes.findLast((each) => each.description !== 'Script');
  return isOutermost || (author !== 'user' && Object.keys(object).length > MAX_VARIABLES_OF_A_CALL);
}

export function isRequire(value: unknown): value is NodeJS.Require {
  return isPlainFunction(value) && ['resolve', 'cache'].every((key) => Object.hasOwn(value, key));
}

export function isTaskContext(value: unknown): boolean {
  return isPlainFunction(value) && nameOf(value) === 'taskContext' && originOf(value).author === 'afterglow';
}

function isPlainFunction(value: unknown): value is AnyFunction {
  return typeof value === 'function' && !types.isProxy(value);
}
