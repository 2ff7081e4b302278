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
