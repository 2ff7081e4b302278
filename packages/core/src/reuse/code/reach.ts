// Follows the members that code reads of a value, as far as is sure to leave nothing out.
import { types } from 'node:util';
import { tryGet } from '../../closures/importable.js';
import { isModuleObject } from '../../closures/imported-values.js';
import { HANDLE, isHandle } from '../../closures/parcel.js';
import { sourceOf } from '../../closures/syntax.js';
import { isObjectOrFunction } from '../../codec/objects.js';
import { originOf } from './origins.js';
import type { Use } from './uses.js';

const ADDING_METHODS = /^(push|add|set)$/;

export interface Reached {
  value: unknown;
  /** What is left of the use. */
  use: Use;
}

/** `undefined` if the use only writes, as to a counter or a list. It goes no further than a value that is `isKnown`. */
export function reach(start: unknown, use: Use, isKnown: (value: unknown) => boolean): Reached | undefined {
  const { path, isStatement, call } = use;
  let value = start;
  for (const [depth, member] of path.entries()) {
    const whole = { value, use: { ...use, path: path.slice(depth) } };
    const field = isObjectOrFunction(value) && !isKnown(value) && fieldOf(value, member);
    if (!field || field.get || field.set) return whole;
    const isLast = depth === path.length - 1;
    if (isLast && isStatement && call && onlyWrites(member, field.value)) return undefined;
    const mayUseHolder =
      typeof field.value === 'function' && (isLast && call?.isMethod ? usesThis : isArrowWithThis)(field.value);
    if (mayUseHolder && !isModuleObject(value as object)) return whole;
    value = field.value;
  }
  return isStatement && !call ? undefined : { value, use: { ...use, path: [] } };
}

/** An own or inherited field, or an empty one if there is none. `undefined` if the holder has to count whole. */
function fieldOf(holder: object, member: string): PropertyDescriptor | undefined {
  for (let owner = holder; owner; owner = Object.getPrototypeOf(owner)) {
    if (types.isProxy(owner)) return undefined;
    // A shared value counts whole, but for the total that an accumulator has on the driver.
    if (isHandle(owner) && (member !== 'value' || owner[HANDLE].type !== 'accumulator')) return undefined;
    if (isHandle(owner) || isModuleObject(owner)) return { value: tryGet(owner, member) };
    const field = Object.getOwnPropertyDescriptor(owner, member);
    if (field) return field;
  }
  return {};
}

function onlyWrites(name: string, method: unknown): boolean {
  return (
    ADDING_METHODS.test(name) && typeof method === 'function' && !types.isProxy(method) && originOf(method).isNative
  );
}

function usesThis(method: unknown): boolean {
  return /\bthis\b|\bsuper\b|\[native code\]/.test(sourceOf(method));
}

/** Its holder is the likeliest to be that `this`. */
function isArrowWithThis(fn: unknown): boolean {
  return /^(?!(?:async\s+)?function\b|class\b).*=>.*\bthis\b/s.test(sourceOf(fn));
}
