// Small records may be followed by huge ones, so whatever holds records back counts their bytes as they come.

import { types } from 'node:util';
import { encodedForm } from '../codec/types-in-use.js';
import { ARRAY, COLLECTION, OBJECT, POINTER, TYPED_ARRAY } from './heap-layout.js';
import { firstEntries } from './mutation-check.js';

/** A batch ends with the record that takes it past this. */
export const MAX_BATCH_BYTES = 4 * 1024 * 1024;

/** Once a record is larger than this, every record is measured. */
export const LARGE_RECORD_BYTES = 32 * 1024;

/** Until then, one object in this many is measured. The gaps vary, so as not to fall in step with the data. */
const STRIDES = [1, 2, 11, 13, 9, 12, 10, 13, 8, 12, 11];
const MAX_DEPTH = 8;
const SAMPLED_ELEMENTS = 32;
const LARGE_OBJECT = 2048;
const LONG_STRING = 64 * 1024;
/** A long string that comes again is likely the same one. It may be a copy, and no program can tell which. */
const REPEAT_DISCOUNT = 16;

/**
 * Says roughly what each record of a stream adds to the heap. A large part that records share counts once.
 * It runs no getter and no proxy's trap, which the job itself may never have run.
 */
export class Meter {
  #counted: WeakSet<object> | undefined;
  #lastLongString = '';
  #measured = 0;
  #countdown = 1;
  #lastSize = 0;
  #hasSeenLarge = false;

  sizeOf(record: unknown): number {
    if (typeof record !== 'object') return this.#value(record, 0);
    return --this.#countdown > 0 ? this.#lastSize : this.#measure(record);
  }

  #measure(record: unknown): number {
    this.#lastSize = this.#value(record, 0);
    this.#hasSeenLarge ||= this.#lastSize > LARGE_RECORD_BYTES;
    this.#countdown = this.#hasSeenLarge ? 1 : STRIDES[this.#measured % STRIDES.length];
    this.#measured++;
    return this.#lastSize;
  }

  #value(value: unknown, depth: number): number {
    if (typeof value === 'string') return value.length < LONG_STRING ? OBJECT + value.length : this.#longString(value);
    return typeof value === 'object' && value !== null ? this.#object(value, depth + 1) : POINTER;
  }

  #longString(text: string): number {
    if (text === this.#lastLongString) return Math.ceil(text.length / REPEAT_DISCOUNT);
    this.#lastLongString = text;
    return text.length;
  }

  #object(object: object, depth: number): number {
    if (depth > MAX_DEPTH || this.#counted?.has(object) || types.isProxy(object)) return POINTER;
    const size = Array.isArray(object) ? this.#elements(object, depth) : this.#fields(object, depth);
    if (size > LARGE_OBJECT) {
      this.#counted ??= new WeakSet();
      this.#counted.add(object);
    }
    return size;
  }

  /**
   * Samples a long array, at different elements each time. It reads with `at`, because an `array[i]` that has seen other
   * kinds of array makes V8 box this one's numbers.
   */
  #elements(array: unknown[], depth: number): number {
    const step = Math.ceil(array.length / SAMPLED_ELEMENTS);
    let size = 0;
    for (let i = this.#measured % step; i < array.length; i += step) size += this.#value(array.at(i), depth);
    return ARRAY + size * step;
  }

  #fields(object: object, depth: number): number {
    if (Object.getPrototypeOf(object) !== Object.prototype) {
      const encoded = encodedForm(object);
      if (encoded !== undefined) return OBJECT + this.#value(encoded, depth);
      if (ArrayBuffer.isView(object) || object instanceof ArrayBuffer) return TYPED_ARRAY + object.byteLength;
      if (types.isMap(object) || types.isSet(object)) return this.#entries(object, depth);
    }
    let size = OBJECT;
    for (const key of Object.keys(object))
      size += this.#value(Object.getOwnPropertyDescriptor(object, key)?.value, depth);
    return size;
  }

  #entries(collection: ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>, depth: number): number {
    const parts = firstEntries(collection, SAMPLED_ELEMENTS);
    const size = parts.reduce((sum: number, part) => sum + this.#value(part, depth), 0);
    return COLLECTION + Math.ceil((size * collection.size) / Math.max(1, parts.length / 2));
  }
}

/** Cuts columns of equal length into shorter ones. Each cut ends with the row that takes it past `maxBytes`. */
export function* cutBySize(columns: unknown[][], meter: Meter, maxBytes = MAX_BATCH_BYTES): Generator<unknown[][]> {
  const count = columns[0].length;
  for (let from = 0, to = 0; from < count; from = to) {
    for (let bytes = 0; to < count && bytes <= maxBytes; to++) {
      for (const column of columns) bytes += meter.sizeOf(column.at(to));
    }
    yield to - from === count ? columns : columns.map((column) => column.slice(from, to));
  }
}
