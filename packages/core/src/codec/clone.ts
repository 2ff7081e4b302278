import { isMap, isSet } from '../support/realm.js';
import { type Fields, isObject } from './objects.js';
import type { CheckedType } from './record-types.js';
import { typesInUse } from './types-in-use.js';
import { BUILT_IN_TAGS, builtInTag, defineField, Tag } from './value-format.js';

/** V8 copies a slice shorter than this, and makes a longer one point into its parent. */
export const MIN_SLICE = 13;
/** A key may lead to a large graph that all records share. */
const MAX_SEARCHED_PARTS = 100;

/** The same text, no longer keeping alive a larger string that it was cut from. */
function detach(text: string): string {
  return text.length < MIN_SLICE ? text : ` ${text}`.slice(1);
}

/** A deep copy that a reducer may change freely. Classes and shared parts are kept, and what cannot be copied is shared. */
export function clone<T>(value: T): T {
  if (typeof value === 'string') return detach(value) as T;
  return isObject(value) ? new Cloner().copy(value) : value;
}

/** Makes copies of a starting value. Unlike a record, that may have getters, setters and hidden fields. */
export function copierOf<T>(zero: T): { copy(): T; hasHiddenParts: boolean } {
  if (!isObject(zero)) return { copy: () => zero, hasHiddenParts: false };
  const probe = new Cloner(true);
  probe.copy(zero);
  return { copy: () => new Cloner(probe.metHiddenParts).copy(zero), hasHiddenParts: probe.metHiddenParts };
}

/** Encoding drops a state's accessors and non-enumerable fields. This puts them back, from the `zero` that it began as. */
export function restoreHiddenParts(state: unknown, zero: unknown, seen = new Set<unknown>()): unknown {
  if (!isObject(state) || !isObject(zero) || ArrayBuffer.isView(zero) || seen.has(zero)) return state;
  if (typesInUse().of(zero)) return state;
  seen.add(zero);
  for (const key of Reflect.ownKeys(zero)) {
    const part = Object.getOwnPropertyDescriptor(zero, key);
    if (!part) continue;
    if (!('value' in part)) Reflect.defineProperty(state, key, { ...part, configurable: true });
    else if (part.enumerable) restoreHiddenParts(state[key], part.value, seen);
    else if (!(key in state)) Reflect.defineProperty(state, key, { ...part, value: clone(part.value) });
  }
  return state;
}

class Cloner {
  metHiddenParts = false;
  readonly #seeksHiddenParts: boolean;
  #copiesKeys = false;
  #keptKeys: Set<object> | undefined;
  #root: object | undefined;
  #rootCopy: object | undefined;
  /** Made only for a value that has objects inside it. */
  #copies: Map<object, object> | undefined;

  constructor(seeksHiddenParts = false) {
    this.#seeksHiddenParts = seeksHiddenParts;
  }

  copy<T extends Fields>(value: T): T {
    const copy = this.#copyOf(value);
    if (!this.#keptKeys || !this.#leadsToACopy(this.#keptKeys)) return copy as T;
    const again = new Cloner(this.#seeksHiddenParts);
    again.#copiesKeys = true;
    return again.copy(value);
  }

  /** Whether a key that was kept, or a part of one, was copied elsewhere in the value. If so, keys must be copied too. */
  #leadsToACopy(keys: Set<object>): boolean {
    const mostParts = keys.size + MAX_SEARCHED_PARTS;
    let searched = 0;
    for (const object of keys) {
      if (object === this.#root || this.#copies?.has(object)) return true;
      if (ArrayBuffer.isView(object) || ++searched > MAX_SEARCHED_PARTS) continue;
      const isCollection = isMap(object) || isSet(object);
      for (const part of isCollection ? [...object.entries()].flat() : Object.values(object))
        if (isObject(part) && keys.size < mostParts) keys.add(part);
    }
    return false;
  }

  #copyOf(value: Fields): object {
    const known = value === this.#root ? this.#rootCopy : this.#copies?.get(value);
    if (known) return known;
    const type = typesInUse().of(value);
    if (type) return this.#typed(value, type);
    if (ArrayBuffer.isView(value)) return this.#keep(value, cloneView(value));
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Array.prototype) return this.#array(value as Fields & unknown[]);
    const plainCopy = prototype === Object.prototype ? { ...value } : undefined;
    const copy = plainCopy ?? emptyCopy(value, prototype);
    if (copy === undefined) return value;
    this.#keep(value, copy);
    if (isMap(value)) for (const [key, item] of value) Map.prototype.set.call(copy, this.#key(key), this.#child(item));
    if (isSet(value)) for (const item of value) Set.prototype.add.call(copy, this.#key(item));
    for (const key of Object.keys(value)) {
      const item = this.#child(value[key]);
      if (plainCopy) plainCopy[key] = item;
      else defineField(copy, key, item);
    }
    if (this.#seeksHiddenParts && !Array.isArray(value)) this.#hiddenParts(value, copy);
    return copy;
  }

  #typed(value: object, type: CheckedType): object {
    const types = typesInUse();
    // Data that leads back to the value finds the original, since the copy does not exist yet.
    this.#keep(value, value);
    const copy = types.decode(type, this.#child(types.encode(type, value)));
    if (value === this.#root) this.#rootCopy = copy;
    else this.#keep(value, copy);
    return copy;
  }

  #hiddenParts(value: object, copy: object): void {
    for (const key of Reflect.ownKeys(value)) {
      const part = Object.getOwnPropertyDescriptor(value, key);
      if (!part || ('value' in part && part.enumerable && typeof key === 'string')) continue;
      this.metHiddenParts = true;
      if ('value' in part) defineField(copy, key, this.#child(part.value), part.enumerable);
      else Object.defineProperty(copy, key, part);
    }
  }

  #array(value: unknown[]): unknown[] {
    const array = this.#keep(value, value.slice());
    for (let i = 0; i < array.length; i++)
      if (typeof array[i] !== 'number' && array[i] !== undefined) array[i] = this.#child(array[i]);
    // A RegExp match has fields beside its elements.
    if ('index' in value)
      for (const key of Object.keys(value).slice(array.length))
        defineField(array, key, this.#child(Reflect.get(value, key)));
    return array;
  }

  #child(value: unknown): unknown {
    return isObject(value) ? this.#copyOf(value) : clone(value);
  }

  /** A `Map` or a `Set` finds an object by its identity, so a key is not replaced if that can be helped. */
  #key(key: unknown): unknown {
    if (!isObject(key)) return key;
    if (this.#copiesKeys) return this.#copyOf(key);
    this.#keptKeys ??= new Set();
    this.#keptKeys.add(key);
    return key;
  }

  #keep<T extends object>(value: object, copy: T): T {
    if (this.#root) {
      this.#copies ??= new Map();
      this.#copies.set(value, copy);
    } else {
      this.#root = value;
      this.#rootCopy = copy;
    }
    return copy;
  }
}

function cloneView(view: ArrayBufferView): ArrayBufferView {
  if (Buffer.isBuffer(view)) return Buffer.from(view);
  if (view instanceof DataView)
    return new DataView(view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength));
  return (view as Uint8Array).slice();
}

function emptyCopy(value: object, prototype: object | null): object | undefined {
  if (hasPrivateState(prototype)) return undefined;
  switch (builtInTag(prototype)) {
    case Tag.object:
    case Tag.bareObject:
      return Object.create(prototype);
    case Tag.array:
      return Object.setPrototypeOf([], prototype);
    case Tag.map:
      return Object.setPrototypeOf(new Map(), prototype);
    case Tag.set:
      return Object.setPrototypeOf(new Set(), prototype);
    case Tag.date:
      return Object.setPrototypeOf(new Date(value as Date), prototype);
    case Tag.arrayBuffer:
      return (value as ArrayBuffer).slice(0);
    default:
      return undefined;
  }
}

const privateState = new WeakMap<object, boolean>();
const PRIVATE_OR_NATIVE = /\bthis\.#|\[native code\]/;

/** A copy of such an instance would lack its `#private` fields or native parts. */
export function hasPrivateState(prototype: object | null): boolean {
  if (prototype === null || BUILT_IN_TAGS.has(prototype)) return false;
  let hidden = privateState.get(prototype);
  if (hidden === undefined) {
    hidden = PRIVATE_OR_NATIVE.test(String(prototype.constructor)) || hasPrivateState(Object.getPrototypeOf(prototype));
    privateState.set(prototype, hidden);
  }
  return hidden;
}
