export type Class = abstract new (...args: never[]) => unknown;

/** The first byte of each value. These numbers are stored: add to them, never change them. */
export const Tag = {
  undefined: 0,
  null: 1,
  false: 2,
  true: 3,
  natural: 4,
  double: 5,
  bigint: 6,
  string: 7,
  registeredSymbol: 8,
  wellKnownSymbol: 9,
  /** An object that was written earlier, by its number. */
  repeat: 10,
  /** Something that is not data, such as a function, by a key that the reader can look up. */
  link: 11,
  /** A class's key, then the value that has this class. */
  instance: 12,
  object: 13,
  bareObject: 14,
  array: 15,
  hole: 16,
  map: 17,
  set: 18,
  date: 19,
  regExp: 20,
  view: 21,
  arrayBuffer: 22,
  error: 23,
  url: 24,
  searchParams: 25,
  boxed: 26,
  domException: 27,
} as const;

/** Stored by position. */
export const VIEWS = [
  Buffer,
  Uint8Array,
  Int8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
] as const;

/** Stored by position. */
export const ERRORS = [Error, TypeError, RangeError, SyntaxError, ReferenceError, EvalError, URIError, AggregateError];

/** The built-in classes whose instances can be stored, by prototype. */
export const BUILT_IN_TAGS = new Map<object | null, number>([
  [Object.prototype, Tag.object],
  [null, Tag.bareObject],
  [Array.prototype, Tag.array],
  [Map.prototype, Tag.map],
  [Set.prototype, Tag.set],
  [Date.prototype, Tag.date],
  [RegExp.prototype, Tag.regExp],
  [ArrayBuffer.prototype, Tag.arrayBuffer],
  [DOMException.prototype, Tag.domException],
  [URL.prototype, Tag.url],
  [URLSearchParams.prototype, Tag.searchParams],
  ...[Number, String, Boolean].map((type): [object, number] => [type.prototype, Tag.boxed]),
  ...VIEWS.map((type): [object, number] => [type.prototype, Tag.view]),
  ...ERRORS.map((type): [object, number] => [type.prototype, Tag.error]),
]);

/** The nearest built-in prototype of a value with this prototype. */
export function builtInBase(prototype: object | null): object | null {
  let base = prototype;
  while (!BUILT_IN_TAGS.has(base)) base = Object.getPrototypeOf(base);
  return base;
}

export const MAX_NESTING = 1000;

/** How a writer refers to what is not plain data. Either method may throw `Unencodable`. */
export interface Linker {
  /** The key of a value that is linked rather than copied, or `undefined` to copy it. */
  link?(value: object): string | undefined;
  classKey(type: Class): string;
}

export type Resolver = (key: string) => unknown;

/** A value that cannot be encoded. Callers add to `path` on the way out, and word the final error. */
export class Unencodable extends Error {
  path = '';
  readonly remedy: string | undefined;

  constructor(what: string, remedy?: string) {
    super(what);
    this.remedy = remedy;
  }

  static at(step: PropertyKey, error: unknown): unknown {
    if (error instanceof Unencodable && error.path.length < 200) {
      const plain = typeof step === 'string' && /^[A-Za-z_$][\w$]*$/.test(step);
      const quoted = typeof step === 'string' ? JSON.stringify(step) : String(step);
      error.path = `${plain ? `.${step}` : `[${quoted}]`}${error.path}`;
    }
    return error;
  }
}

/** Sets an own field, also one named `__proto__` or hidden by a setter of the class. */
export function defineField(target: object, key: PropertyKey, value: unknown, enumerable = true): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true });
}
