import { types } from 'node:util';
import { isSandboxed, nodeGlobals } from '../support/realm.js';
import type { Class } from './objects.js';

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
  /** A regular expression's `lastIndex`, then the expression. */
  lastIndex: 28,
  /** A value whose own tag has no room for fields, then its fields. */
  withFields: 29,
  /** A view's type, offset and length, then the buffer that it shares. */
  sharedView: 30,
  /** A proxy's target, then its handler. */
  proxy: 31,
  /** The name of one of the user's `types`, then what its `encode` gave. */
  typed: 32,
} as const;

/** The index in this list is stored: add only at the end. */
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

/** The index in this list is stored: add only at the end. */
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

/** In a sandbox, each of Node's own prototypes is stored as the sandbox's of the same name. */
const COUNTERPARTS = new Map<object | null, object>();
for (const [prototype, tag] of isSandboxed ? [...BUILT_IN_TAGS] : []) {
  if (!prototype) continue;
  const outer = Reflect.get(nodeGlobals, prototype.constructor.name).prototype;
  COUNTERPARTS.set(outer, prototype);
  BUILT_IN_TAGS.set(outer, tag);
}

/** The place in `VIEWS` or `ERRORS` of the class with this prototype. */
export function indexOfClass(list: readonly Class[], prototype: object | null): number {
  const own = COUNTERPARTS.get(prototype) ?? prototype;
  return list.findIndex((type) => type.prototype === own);
}

/** The nearest built-in prototype of a value with this prototype. */
export function builtInBase(prototype: object | null): object | null {
  // Jest's fake timers replace `Date` with a subclass.
  if (isSandboxed && prototype === Date.prototype) BUILT_IN_TAGS.set(prototype, Tag.date);
  let base = prototype;
  while (!BUILT_IN_TAGS.has(base)) base = Object.getPrototypeOf(base);
  return base;
}

/** The tag of that built-in prototype. */
export function builtInTag(prototype: object | null): number {
  return BUILT_IN_TAGS.get(prototype) ?? builtInTag(Object.getPrototypeOf(prototype));
}

/** Whether this is an addon's object, such as an open database, whose state lies outside JavaScript. */
export function isNativeHandle(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (types.isExternal(value)) return true;
  const type = Object.getPrototypeOf(value)?.constructor;
  if (
    typeof type !== 'function' ||
    [globalThis, nodeGlobals].some((globals) => Reflect.get(globals, type.name) === type)
  )
    return false;
  return /\{ \[native code\] \}$/.test(Function.prototype.toString.call(type));
}

export const MAX_NESTING = 1000;

/** How a writer refers to what is not plain data. Either method may throw `Unencodable`. */
export interface Linker {
  /** The key of a value that is linked rather than copied, or `undefined` to copy it. */
  link?(value: object): string | undefined;
  classKey(type: Class): string;
  /** For a value that travels with code, and so can keep more than a record can. */
  copier?: Copier;
}

/** Decides how the parts of a value that are not plain data are written. */
export interface Copier {
  /** What to write for an enumerable field, which may be a getter that must not be called. */
  fieldOf(holder: object, key: PropertyKey): unknown;
  /** `undefined` to write the fields that the proxy lists. */
  partsOfProxy(proxy: object): ProxyParts | undefined;
  /** `undefined` to write the view's own bytes. */
  placeOfView(view: ArrayBufferView): ViewPlace | undefined;
}

export interface ProxyParts {
  target: object;
  handler: object;
}

/** Where a view's bytes start in a buffer that it shares. */
export interface ViewPlace {
  buffer: ArrayBufferLike;
  offset: number;
}

/** Looks up a key that a `Linker` gave. */
export type Resolver = (key: string) => unknown;

export function resolvePrototype(resolve: Resolver, classKey: string): object {
  return (resolve(classKey) as Class).prototype;
}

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

/** `iterator` for `Symbol.iterator`. */
export function wellKnownName(symbol: symbol): string {
  return symbol.description?.replace('Symbol.', '') ?? '';
}

/** Whether this is a symbol that no other thread can name. */
export function isUniqueSymbol(key: unknown): key is symbol {
  return typeof key === 'symbol' && Symbol.keyFor(key) === undefined && Reflect.get(Symbol, wellKnownName(key)) !== key;
}

export function uniqueSymbolError(symbol: symbol): Unencodable {
  return new Unencodable(`the unique ${String(symbol)}`, 'Use a string, or Symbol.for().');
}

/** Sets an own field, also one named `__proto__` or hidden by a setter of the class. */
export function defineField(target: object, key: PropertyKey, value: unknown, enumerable = true): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true });
}
