import { types } from 'node:util';
import { encodedForm, typesInUse, withTypes } from '../codec/types-in-use.js';
import { hashKey, isSequence } from '../keys/hash.js';
import { remember } from '../support/remember.js';

const MAX_VISITS = 300;
const MAX_ELEMENTS = 64;
const MAX_TEXT = 256;
/** The first this many batches are all sampled. After that, only the 8th, the 16th and so on. */
const DENSE_BATCHES = 4;
const PER_BATCH = 8;

/** Notices, from a sample, that cached records have been changed in place. */
export class MutationCheck {
  readonly #records: object[] = [];
  readonly #digests: number[] = [];
  /** It may be asked when no task is running. */
  readonly #types = typesInUse();
  #batches = 0;

  /** Call before any function of the user's sees the batch. */
  watch(batch: unknown[]): void {
    const number = ++this.#batches;
    if (number > DENSE_BATCHES && (number & (number - 1)) !== 0) return;
    const count = Math.min(batch.length, PER_BATCH);
    for (let i = 0; i < count; i++) {
      const record = batch[Math.round((i * (batch.length - 1)) / Math.max(1, count - 1))];
      if (typeof record !== 'object' || record === null) continue;
      this.#records.push(record);
      this.#digests.push(sampleDigest(record));
    }
  }

  hasChanged(): boolean {
    return withTypes(this.#types, () =>
      this.#records.some((record, index) => sampleDigest(record) !== this.#digests[index]),
    );
  }
}

/** A digest of some parts of a record. It runs no getter and no proxy's trap, so taking it changes nothing. */
export function sampleDigest(record: object): number {
  let digest = 0;
  let visits = 0;
  const add = (value: unknown): void => {
    if (typeof value === 'string' && value.length > MAX_TEXT)
      add(`${value.length}${value.slice(0, 100)}${value.slice(-100)}`);
    else if (typeof value === 'function' || typeof value === 'symbol') add(0);
    else if (typeof value !== 'object' || value === null) digest = (Math.imul(digest, 31) + hashKey(value)) | 0;
    else if (++visits < MAX_VISITS) for (const part of partsOf(value)) add(part);
  };
  add(record);
  return digest;
}

function partsOf(value: object): unknown[] {
  if (types.isProxy(value)) return [];
  // Its fields may be private, or be caches that reading it fills.
  const encoded = encodedForm(value);
  if (encoded !== undefined) return [encoded];
  if (types.isDate(value)) return [value.getTime()];
  if (Array.isArray(value) || ArrayBuffer.isView(value)) {
    const length = isSequence(value) ? value.length : 0;
    const count = Math.min(length, MAX_ELEMENTS);
    return [length, ...Array.from({ length: count }, (_, i) => Reflect.get(value, Math.floor((i * length) / count)))];
  }
  if (types.isMap(value) || types.isSet(value)) return [value.size, ...firstEntries(value, MAX_ELEMENTS)];
  const keys = firstKeys(value);
  return [...keys, ...keys.map((key) => Object.getOwnPropertyDescriptor(value, key)?.value)];
}

/** Listing the keys of a table that many records share would cost more than all the rest. */
const keysOfWideObjects = new WeakMap<object, string[]>();

function firstKeys(object: object): string[] {
  const known = keysOfWideObjects.get(object);
  if (known) return known;
  const keys = Object.keys(object);
  if (keys.length <= MAX_ELEMENTS) return keys;
  return remember(keysOfWideObjects, object, () => keys.slice(0, MAX_ELEMENTS));
}

/** The first `most` entries of a Map or a Set, as key, value, key, value… Ignores a subclass's own `entries`. */
export function firstEntries(collection: object, most: number): unknown[] {
  const parts: unknown[] = [];
  const entries: () => Iterable<unknown[]> = (types.isMap(collection) ? Map : Set).prototype.entries;
  for (const entry of entries.call(collection)) if (parts.push(...entry) >= 2 * most) break;
  return parts;
}
