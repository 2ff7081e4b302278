import { typesInUse } from './types-in-use.js';

/** An object whose fields are read by key, with nothing known of their values. */
export type Fields = Record<PropertyKey, unknown>;

// biome-ignore lint/complexity/noBannedTypes: this is what `typeof value === 'function'` narrows to.
export type AnyFunction = Function;

/** A class, or a function that is used as a constructor. */
export type Class = AnyFunction;

export function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null;
}

export function isObjectOrFunction(value: unknown): value is object {
  return isObject(value) || typeof value === 'function';
}

/**
 * Returns whether `value` is a plain object or an instance of a user's class. It is false for an array, a date, a map
 * and the like, and for an instance of a class in the option `types`.
 */
export function hasNamedFields(value: unknown): value is Record<PropertyKey, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]' && !typesInUse().of(value as object);
}

/** Calls no getter. */
export function ownValue(holder: object, key: PropertyKey): unknown {
  return Object.getOwnPropertyDescriptor(holder, key)?.value;
}

/** Makes an own field, also where assigning would call a setter, as for `__proto__`. */
export function setField(holder: Fields, name: string, value: unknown): void {
  if (name in holder)
    Object.defineProperty(holder, name, { value, enumerable: true, writable: true, configurable: true });
  else holder[name] = value;
}
