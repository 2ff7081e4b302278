import { BUILT_IN_TAGS, builtInBase, defineField, Tag } from './value-format.js';

/** V8 copies a slice shorter than this, and makes a longer one point into its parent. */
export const MIN_SLICE = 13;

/** The same text, no longer keeping alive a larger string that it was cut from. */
function detach(text: string): string {
  return text.length < MIN_SLICE ? text : ` ${text}`.slice(1);
}

/** A deep copy that a reducer may change freely. Classes and shared parts are kept, and what cannot be copied is shared. */
export function clone<T>(value: T): T {
  if (typeof value === 'string') return detach(value) as T;
  return typeof value === 'object' && value !== null ? (new Cloner().copy(value) as T) : value;
}

/** Makes copies of a starting value. Unlike a record, that may have getters, setters and hidden fields. */
export function copierOf<T>(zero: T): () => T {
  if (typeof zero !== 'object' || zero === null) return () => zero;
  const trial = new Cloner(true);
  trial.copy(zero);
  return () => new Cloner(trial.metHiddenParts).copy(zero) as T;
}

class Cloner {
  metHiddenParts = false;
  readonly #seeksHiddenParts: boolean;
  #metRepeat = false;
  #keys: 'none' | 'kept' | 'copied' = 'none';
  #root: object | undefined;
  #rootCopy: object | undefined;
  /** Made only for a value that has objects inside it. */
  #copies: Map<object, object> | undefined;

  constructor(seeksHiddenParts = false) {
    this.#seeksHiddenParts = seeksHiddenParts;
  }

  copy(value: object): object {
    const copy = this.#copyOf(value);
    if (!this.#metRepeat || this.#keys !== 'kept') return copy;
    // A key that is kept may share a part with the rest, which was copied.
    const again = new Cloner(this.#seeksHiddenParts);
    again.#keys = 'copied';
    return again.#copyOf(value);
  }

  #copyOf(value: object): object {
    const known = value === this.#root ? this.#rootCopy : this.#copies?.get(value);
    this.#metRepeat ||= known !== undefined;
    if (known) return known;
    if (ArrayBuffer.isView(value)) return this.#keep(value, cloneView(value));
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Array.prototype) return this.#array(value as unknown[]);
    const copy = prototype === Object.prototype ? { ...value } : emptyCopy(value, prototype);
    if (copy === undefined) return value;
    this.#keep(value, copy);
    if (value instanceof Map)
      for (const [key, item] of value) Map.prototype.set.call(copy, this.#key(key), this.#child(item));
    if (value instanceof Set) for (const item of value) Set.prototype.add.call(copy, this.#key(item));
    for (const key of Object.keys(value)) {
      const item = this.#child((value as Record<string, unknown>)[key]);
      if (prototype === Object.prototype) (copy as Record<string, unknown>)[key] = item;
      else defineField(copy, key, item);
    }
    if (this.#seeksHiddenParts && !Array.isArray(value)) this.#hiddenParts(value, copy);
    return copy;
  }

  #hiddenParts(value: object, copy: object): void {
    for (const key of Reflect.ownKeys(value)) {
      const part = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor;
      if ('value' in part && part.enumerable && typeof key === 'string') continue;
      this.metHiddenParts = true;
      if ('value' in part) defineField(copy, key, this.#child(part.value), part.enumerable);
      else Object.defineProperty(copy, key, part);
    }
  }

  #array(value: unknown[]): unknown[] {
    const array = this.#keep(value, value.slice());
    for (let i = 0; i < array.length; i++)
      if (typeof array[i] !== 'number' && array[i] !== undefined) array[i] = this.#child(array[i]);
    // A match has fields beside its elements.
    if ('index' in value)
      for (const key of Object.keys(value).slice(array.length))
        defineField(array, key, this.#child(Reflect.get(value, key)));
    return array;
  }

  #child(value: unknown): unknown {
    return typeof value === 'object' && value !== null ? this.#copyOf(value) : clone(value);
  }

  /** A `Map` or a `Set` finds an object by its identity, so a key is not replaced if that can be helped. */
  #key(key: unknown): unknown {
    if (typeof key !== 'object' || key === null) return key;
    const copy = this.#copyOf(key);
    if (this.#keys === 'copied') return copy;
    this.#keys = 'kept';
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
  if (hasHiddenState(prototype)) return undefined;
  switch (BUILT_IN_TAGS.get(builtInBase(prototype))) {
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

const hiddenState = new WeakMap<object, boolean>();
const PRIVATE_OR_NATIVE = /\bthis\.#|\[native code\]/;

/** A copy of such an instance would lack its `#private` fields or native parts. */
function hasHiddenState(prototype: object | null): boolean {
  if (prototype === null || BUILT_IN_TAGS.has(prototype)) return false;
  let hidden = hiddenState.get(prototype);
  if (hidden === undefined) {
    hidden = PRIVATE_OR_NATIVE.test(String(prototype.constructor)) || hasHiddenState(Object.getPrototypeOf(prototype));
    hiddenState.set(prototype, hidden);
  }
  return hidden;
}
