// A slice of a string keeps its whole parent alive, and no program can see that parent. So before records
// are cached as objects, their strings are cut afresh from one string that holds nothing else.
// Then every byte that the records keep alive can be counted.

import { serialize } from 'node:v8';
import { BEYOND_LATIN1 } from '../codec/bytes.js';
import { hasPrivateState, MIN_SLICE } from '../codec/clone.js';
import { type Fields, isObject } from '../codec/objects.js';
import { typesInUse } from '../codec/types-in-use.js';
import { CommonStrings } from './common-strings.js';
import { estimateSize } from './estimate.js';
import * as heap from './heap-layout.js';

/** Longer strings may be one string that many records share, which must not be copied for each. */
const LONG_STRING = 256;
/** Deeper or larger objects may be shared or cyclic, so they are visited once. */
const UNTRACKED_DEPTH = 3;
const LARGE = 64;
const MAX_RECURSION = 200;
const MAX_PENDING_LENGTH = 2 ** 20;
/** V8 keeps the fields of a larger object in a hash table. */
const MAX_FAST_FIELDS = 128;

/** Compacts and measures the batches of one block. */
export class Compactor {
  readonly #common = new CommonStrings();
  readonly #seen = new Set<object>();
  readonly #deep: Fields[] = [];
  readonly #longStrings = new Map<string, number>();
  #size = 0;
  #texts: string[] = [];
  #textLength = 0;
  #holders: object[] = [];
  #keys: (string | number)[] = [];
  #textNumbers: number[] = [];

  /** Swaps the strings in `batch` for equal ones, in place, and returns the bytes that it keeps alive. */
  compact(batch: unknown[]): number {
    this.#size = 0;
    this.#array(batch, -1);
    for (let next = this.#deep.pop(); next; next = this.#deep.pop()) this.#contents(next, UNTRACKED_DEPTH);
    this.#recut();
    return this.#size;
  }

  #value(holder: object, key: string | number, value: unknown, depth: number): void {
    if (typeof value === 'string') {
      const common = this.#common.find(value);
      if (common !== undefined) replace(holder, key, common);
      else if (value.length < MIN_SLICE) this.#size += heap.flatStringSize(value);
      else this.#string(holder, key, value);
    } else if (typeof value === 'number') this.#size += heap.numberSize(value);
    else if (isObject(value)) this.#object(value, depth + 1);
    else if (typeof value === 'function') this.#size += heap.FUNCTION;
    else if (typeof value === 'bigint') this.#size += heap.OBJECT;
  }

  #object(value: Fields, depth: number): void {
    if (depth >= UNTRACKED_DEPTH && !this.#isNew(value)) return;
    if (depth > MAX_RECURSION) this.#deep.push(value);
    else this.#contents(value, depth);
  }

  #contents(value: Fields, depth: number): void {
    const mayBeSeen = depth < UNTRACKED_DEPTH;
    if (Array.isArray(value)) {
      if (!(mayBeSeen && value.length > LARGE) || this.#isNew(value)) this.#array(value, depth);
    } else if (value.constructor === Object) this.#fields(value, depth);
    else if (ArrayBuffer.isView(value)) {
      // Asking a small typed array for its buffer would move it off the heap.
      const ownsBuffer = value.byteLength <= LARGE && !Buffer.isBuffer(value);
      this.#size +=
        heap.TYPED_ARRAY + (ownsBuffer ? value.byteLength : this.#isNew(value.buffer) ? value.buffer.byteLength : 0);
    } else if (value instanceof ArrayBuffer) this.#size += heap.TYPED_ARRAY + value.byteLength;
    else if (value instanceof Date) this.#size += heap.DATE;
    else if (value instanceof Map || value instanceof Set) {
      if (!mayBeSeen || this.#isNew(value)) this.#collection(value, depth);
    } else this.#instance(value, depth);
  }

  /** Only a type's `encode` can show what `#private` fields hold. */
  #instance(value: Fields, depth: number): void {
    this.#fields(value, depth);
    if (typesInUse().of(value) && hasPrivateState(Object.getPrototypeOf(value))) this.#size += estimateSize(value);
  }

  #array(array: unknown[], depth: number): void {
    this.#size += heap.ARRAY + array.length * heap.POINTER;
    // An array of numbers alone holds them unboxed, and V8 would box them for a loop that has seen other arrays.
    if (array.every(isNumber)) return;
    for (let i = 0; i < array.length; i++) this.#value(array, i, array[i], depth);
    // A RegExp match keeps the whole string that was searched.
    if ('input' in array) this.#value(array, 'input', array.input, depth);
  }

  #fields(object: Fields, depth: number): void {
    if (depth < UNTRACKED_DEPTH && this.#seen.size > 0 && this.#seen.has(object)) return;
    let count = 0;
    for (const key in object) {
      // biome-ignore lint/suspicious/noPrototypeBuiltins: V8 makes this form free inside a for-in loop.
      if (!Object.prototype.hasOwnProperty.call(object, key)) continue;
      if (++count === LARGE) this.#seen.add(object);
      this.#value(object, key, object[key], depth);
    }
    this.#size += heap.OBJECT + count * (count > MAX_FAST_FIELDS ? heap.COLLECTION_ENTRY * 2 : heap.POINTER);
  }

  /** Its strings are detached in place, since refilling the collection would restart a loop that is running over it. */
  #collection(collection: Map<unknown, unknown> | Set<unknown>, depth: number): void {
    const items = collection instanceof Map ? [...collection].flat() : [...collection];
    this.#size += heap.COLLECTION + collection.size * heap.COLLECTION_ENTRY;
    for (let i = 0; i < items.length; i++) {
      const item = items[i];
      if (typeof item === 'string' && item.length >= MIN_SLICE) this.#size += detachInPlace(item);
      else this.#value(items, i, item, depth);
    }
  }

  #isNew(value: object): boolean {
    return this.#seen.size < this.#seen.add(value).size;
  }

  #string(holder: object, key: string | number, text: string): void {
    let number = text.length < LONG_STRING ? undefined : this.#longStrings.get(text);
    if (number === undefined) {
      if (this.#textLength > MAX_PENDING_LENGTH) this.#recut();
      number = this.#texts.push(text) - 1;
      this.#textLength += text.length;
      if (text.length >= LONG_STRING) this.#longStrings.set(text, number);
    }
    this.#holders.push(holder);
    this.#keys.push(key);
    this.#textNumbers.push(number);
  }

  #recut(): void {
    const texts = this.#texts;
    if (texts.length === 0) return;
    // Joining one string alone would hand it back as it is.
    const joined = texts.length === 1 ? ` ${texts[0]}`.slice(1) : texts.join('');
    for (let i = 0, at = 0; i < texts.length; i++) {
      texts[i] = joined.slice(at, at + texts[i].length);
      at += texts[i].length;
    }
    for (let i = 0; i < this.#holders.length; i++) {
      replace(this.#holders[i], this.#keys[i], texts[this.#textNumbers[i]]);
    }
    this.#size += joined.length * bytesPerCharacter(joined) + texts.length * heap.SLICED_STRING;
    this.#texts = [];
    this.#textLength = 0;
    this.#holders = [];
    this.#keys = [];
    this.#textNumbers = [];
    this.#longStrings.clear();
  }
}

function replace(holder: object, key: string | number, text: string): void {
  try {
    (holder as Fields)[key] = text;
  } catch {
    // A frozen record keeps the string that it has.
  }
}

/** Returns its size. A string that is used as a field's name becomes V8's canonical copy, which has no parent. */
function detachInPlace(text: string): number {
  Object.create(null)[text] = 0;
  return heap.flatStringSize(text) + (BEYOND_LATIN1.test(text) ? text.length : 0);
}

function isNumber(value: unknown): boolean {
  return typeof value === 'number';
}

/** A slice of a two-byte string takes two bytes a character, even if it is ASCII. Only V8's serializer shows that. */
function bytesPerCharacter(text: string): number {
  return serialize(text.slice(0, MIN_SLICE)).length > 2 * MIN_SLICE ? 2 : 1;
}
