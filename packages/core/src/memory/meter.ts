// Small records may be followed by huge ones, so whatever holds records back counts their bytes as they come.
import { estimateSize } from './estimate.js';
import { ARRAY, OBJECT, POINTER } from './heap-layout.js';

/** A batch ends with the record that takes it past this. */
export const MAX_BATCH_BYTES = 4 * 1024 * 1024;

/** Once a record is larger than this, every record is measured. */
export const LARGE_RECORD_BYTES = 32 * 1024;

/** Until then, this many objects pass for each that is measured. The steps vary, so as not to fall in with the data. */
const STRIDES = [1, 1, 2, 3, 7, 4, 6, 5, 7, 6, 5];
const MAX_DEPTH = 8;
const SAMPLED_ELEMENTS = 16;
const LARGE_OBJECT = 2048;
const LONG_STRING = 64 * 1024;
/** A long string that comes again is likely the same one. It may be a copy, and no program can tell which. */
const REPEAT_DISCOUNT = 16;

/** Says roughly what each record of a stream adds to the heap. A large part that records share counts once. */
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
    try {
      this.#lastSize = this.#value(record, 0);
    } catch {
      // A getter or a proxy threw, which the job itself may never ask.
      this.#lastSize = OBJECT;
    }
    this.#hasSeenLarge ||= this.#lastSize > LARGE_RECORD_BYTES;
    this.#countdown = this.#hasSeenLarge ? 1 : STRIDES[this.#measured++ % STRIDES.length];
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
    if (depth > MAX_DEPTH || this.#counted?.has(object)) return POINTER;
    const size = Array.isArray(object) ? this.#elements(object, depth) : this.#fields(object, depth);
    if (size > LARGE_OBJECT) {
      this.#counted ??= new WeakSet();
      this.#counted.add(object);
    }
    return size;
  }

  /** Reads with `at`, since V8 would box an array's numbers for an index that has seen other kinds of array. */
  #elements(array: unknown[], depth: number): number {
    const step = Math.ceil(array.length / SAMPLED_ELEMENTS);
    let size = 0;
    for (let i = 0; i < array.length; i += step) size += this.#value(array.at(i), depth);
    return ARRAY + size * step;
  }

  #fields(object: object, depth: number): number {
    if (object.constructor !== Object && isContainer(object)) return estimateSize(object);
    let size = OBJECT;
    for (const key in object) size += this.#value((object as Record<string, unknown>)[key], depth);
    return size;
  }
}

function isContainer(object: object): boolean {
  return ArrayBuffer.isView(object) || object instanceof ArrayBuffer || object instanceof Map || object instanceof Set;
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
