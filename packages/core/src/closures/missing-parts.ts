// A basic copy has only a function's source and an object's enumerable fields. This file finds what that leaves out.

import { types } from 'node:util';
import { type AnyFunction, isObjectOrFunction } from '../codec/objects.js';
import { BUILT_IN_TAGS } from '../codec/value-format.js';
import { isError, isJest } from '../support/realm.js';
import { type Lock, type Owner, objectOf, type Parent } from './amendments.js';
import { analyseFunction } from './analyse-function.js';
import { hasInstance } from './class-identity.js';
import { isAddedMethod, parentOf } from './describe-function.js';
import { sourceOf } from './syntax.js';

/**
 * When a part makes a difference to what code does: always, if the code changes objects, if it can see that one is
 * locked, or never, because the part follows from the rest of the copy.
 */
export type Matters = 'always' | 'changes' | 'seesLocks' | 'never';

export interface PartsSink {
  /** A field that the copy lacks. If `field` has no value or accessor, the copy lacks only its attributes. */
  field(owner: Owner, key: PropertyKey, field: PropertyDescriptor, matters: Matters): void;
  /** An enumerable getter or setter, in place of which the copy has a plain field. */
  accessor(owner: Owner, key: PropertyKey, field: PropertyDescriptor): void;
  inherit(owner: Owner, from: Parent, matters: Matters): void;
  lock(owner: Owner, lock: Lock): void;
}

/** How much of a field a copy has without help: all, a plain field with its value, or nothing. */
type Copied = 'whole' | 'value' | 'nothing';

const FUNCTION_KEYS: PropertyKey[] = ['length', 'name', 'prototype', 'arguments', 'caller'];
const FUNCTION_PROTOTYPES = [() => {}, async () => {}, function* () {}, async function* () {}].map(
  Object.getPrototypeOf,
);
const BY_VALUE_METHODS: PropertyKey[] = ['get', 'has', 'delete', 'set'];

export function findPartsOfData(value: object, keys: PropertyKey[], sink: PartsSink): void {
  findFields({ of: value }, keys, sink, (key, { enumerable }) => {
    const isString = typeof key === 'string';
    if (enumerable) return isWrittenWith(value, isString) ? 'value' : 'nothing';
    if (isError(value)) return isString ? 'whole' : 'nothing';
    // Jest's fake `Date` gives this to each instance.
    if (isJest && key === 'constructor' && types.isDate(value)) return 'whole';
    // `mapByValue` gives a map these again.
    const isByValue = types.isMap(value) && BY_VALUE_METHODS.every((name) => keys.includes(name));
    return (isByValue && BY_VALUE_METHODS.includes(key)) || (key === 'lastIndex' && types.isRegExp(value))
      ? 'whole'
      : 'nothing';
  });
}

/** Whether a `ValueWriter` writes this value's enumerable fields: those with string keys, or else with symbol keys. */
function isWrittenWith(value: object, isString: boolean): boolean {
  if (ArrayBuffer.isView(value)) return isString && !BUILT_IN_TAGS.has(Object.getPrototypeOf(value));
  if (isString) return true;
  return !(
    Array.isArray(value) ||
    value instanceof URL ||
    value instanceof URLSearchParams ||
    types.isBoxedPrimitive(value)
  );
}

export function findPartsOfFunction(fn: AnyFunction, sink: PartsSink): void {
  const source = sourceOf(fn);
  const { form, length, members } = analyseFunction(source);
  const findIn = (owner: Owner, skipped: PropertyKey[]): void => {
    const isDeclared = (key: PropertyKey, part: unknown): boolean =>
      typeof part === 'function' &&
      members.some(
        ({ source, name, isStatic }) =>
          isStatic === !owner.isPrototype && (name ?? key) === key && source.endsWith(sourceOf(part)),
      );
    findFields(owner, Reflect.ownKeys(objectOf(owner)), sink, (key, field) => {
      if (key === 'constructor' && owner.isPrototype) return 'whole';
      if (typeof key === 'string' && (field.enumerable || isAddedMethod(field, source)) && key !== 'prototype')
        return 'value';
      if (skipped.includes(key) || field.value === hasInstance || isDeclared(key, field.value)) return 'whole';
      if ('value' in field) return 'nothing';
      // A getter or setter that the class declares may use `super` or a private member, and so cannot travel alone.
      for (const half of ['get', 'set'] as const) if (!field[half] || isDeclared(key, field[half])) delete field[half];
      return field.get || field.set ? 'nothing' : 'whole';
    });
  };
  findIn({ of: fn }, fn.length === length ? FUNCTION_KEYS : FUNCTION_KEYS.slice(1));
  if (form !== 'class') findInheritedStatics(fn, sink);
  if (!isObjectOrFunction(fn.prototype)) return;

  const owner = { of: fn, isPrototype: true };
  findIn(owner, []);
  const inherited = Object.getPrototypeOf(fn.prototype);
  const expected = parentOf(fn, form)?.prototype ?? Object.getPrototypeOf(fn).prototype ?? Object.prototype;
  if (inherited !== expected && inherited !== Object.prototype) sink.inherit(owner, asParent(inherited), 'always');
}

export function findPartsOfBound(fn: AnyFunction, target: AnyFunction, boundCount: number, sink: PartsSink): void {
  const usual = new Map<PropertyKey, unknown>([
    ['name', `bound ${target.name}`],
    ['length', Math.max(0, target.length - boundCount)],
  ]);
  for (const key of Reflect.ownKeys(fn)) {
    const field = Object.getOwnPropertyDescriptor(fn, key);
    if (!field) continue;
    sink.field({ of: fn }, key, field, usual.has(key) && usual.get(key) === field.value ? 'never' : 'always');
  }
}

function findInheritedStatics(fn: object, sink: PartsSink): void {
  const parent = Object.getPrototypeOf(fn);
  if (!FUNCTION_PROTOTYPES.includes(parent))
    sink.inherit({ of: fn }, asParent(parent), hasStatics(parent) ? 'always' : 'seesLocks');
}

function hasStatics(holder: object | null): boolean {
  if (holder === null || holder === Function.prototype) return false;
  const isStatic = (key: PropertyKey): boolean => !FUNCTION_KEYS.includes(key) && key !== Symbol.hasInstance;
  return Reflect.ownKeys(holder).some(isStatic) || hasStatics(Object.getPrototypeOf(holder));
}

function asParent(prototype: object | null): Parent {
  if (prototype === null) return { of: null };
  const type = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return type?.prototype === prototype ? { of: type, isPrototype: true } : { of: prototype };
}

function findFields(
  owner: Owner,
  keys: PropertyKey[],
  sink: PartsSink,
  copied: (key: PropertyKey, field: PropertyDescriptor) => Copied,
): void {
  const holder = objectOf(owner);
  const lock = Object.isExtensible(holder) ? undefined : lockOf(holder);
  if (lock) sink.lock(owner, lock);
  for (const key of keys) {
    const field = Object.getOwnPropertyDescriptor(holder, key);
    if (!field) continue;
    const has = copied(key, field);
    if (has === 'nothing') sink.field(owner, key, field, 'always');
    if (has !== 'value') continue;
    const { enumerable, writable, configurable } = field;
    if (writable === undefined) sink.accessor(owner, key, field);
    else if (!enumerable || (lock !== 'freeze' && !(writable && (configurable || lock === 'seal'))))
      sink.field(owner, key, { enumerable, writable, configurable }, 'seesLocks');
  }
}

/** A typed array's elements cannot be locked. */
function lockOf(holder: object): Lock {
  if (ArrayBuffer.isView(holder)) return 'preventExtensions';
  return Object.isFrozen(holder) ? 'freeze' : Object.isSealed(holder) ? 'seal' : 'preventExtensions';
}
