// Keys are equal by value. Their hash decides partitions, which checkpoints remember: it must never change.

import { type Fields, hasNamedFields, isObject } from '../codec/objects.js';
import { typesInUse } from '../codec/types-in-use.js';
import { BUILT_IN_TAGS } from '../codec/value-format.js';
import { show } from '../support/check.js';
import { AfterglowError } from '../support/errors.js';
import { mix } from '../support/random.js';
import { isDate } from '../support/realm.js';

/** Names this hash in manifests. */
export const HASH_PARTITIONER = 'hash-1';

const MAX_DEPTH = 100;
const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

export function partitionOf(key: unknown, partitions: number): number {
  // The commonest case is spelled out, since V8 does not inline a function that calls itself.
  const hash = isInteger(key) ? mix(key | 0) : hashKey(key);
  return (hash >>> 1) % partitions;
}

/** Whether it is a whole number of 32 bits. */
export function isInteger(key: unknown): key is number {
  return typeof key === 'number' && (key | 0) === key;
}

/** A 32-bit hash that is the same in every thread, process and run. */
export function hashKey(key: unknown, depth = 0): number {
  switch (typeof key) {
    case 'string':
      return hashText(key);
    case 'number':
      return hashNumber(key);
    case 'boolean':
      return key ? 1231 : 1237;
    case 'undefined':
      return 1;
    case 'bigint':
      return hashText(key.toString());
    case 'object':
      return isObject(key) ? hashObject(key, depth) : 2;
    default:
      throw invalidKey(key);
  }
}

export function hashText(text: string): number {
  let hash = 0x811c9dc5 | 0;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return mix(hash);
}

function hashNumber(number: number): number {
  if ((number | 0) === number) return mix(number | 0);
  if (Number.isNaN(number)) return 3;
  double[0] = number;
  return mix(halves[0] ^ mix(halves[1]));
}

function hashObject(key: Fields, depth: number): number {
  if (depth > MAX_DEPTH) throw invalidKey(key, 'contains itself, or is nested too deeply');
  const types = typesInUse();
  const type = types.of(key);
  if (type) return mix(hashText(type.name) ^ hashKey(types.encode(type, key), depth + 1));
  if (types.all.length > 0 && types.nearest(Object.getPrototypeOf(key))) throw invalidKey(key);
  let hash = 17;
  if (isSequence(key)) {
    for (let i = 0; i < key.length; i++) hash = (Math.imul(hash, 31) + hashKey(key[i], depth + 1)) | 0;
  } else if (isDate(key)) hash = hashNumber(key.getTime());
  else {
    const fields = Object.keys(key);
    if (!isComparableByFields(key, fields)) throw invalidKey(key);
    // A sum, so that the order of the fields does not matter.
    for (const field of fields) hash = (hash + mix(hashText(field) ^ hashKey(key[field], depth + 1))) | 0;
  }
  return mix(hash);
}

/** A Map, a RegExp or an instance with only #private fields would be equal to every other. */
function isComparableByFields(key: object, fields: string[]): boolean {
  const prototype = Object.getPrototypeOf(key);
  if (prototype === Object.prototype || prototype === null) return true;
  if (!hasNamedFields(key) || fields.some(isLuxonMark)) return false;
  return fields.length > 0 || !String(prototype.constructor).includes('#');
}

/** Luxon's objects keep what they have worked out in their fields, so reading `weekday` would make equal ones differ. */
function isLuxonMark(field: string): boolean {
  return field === 'isLuxonDateTime' || field === 'isLuxonDuration';
}

export function isSequence(key: unknown): key is ArrayLike<unknown> {
  return Array.isArray(key) || (ArrayBuffer.isView(key) && !(key instanceof DataView));
}

/** Primitives compare as in a `Map`. Both keys must have been hashed. */
export function keysEqual(a: unknown, b: unknown): boolean {
  return a === b || partsEqual(a, b);
}

function partsEqual(a: unknown, b: unknown): boolean {
  if (!isObject(a) || !isObject(b)) return Object.is(a, b);
  const types = typesInUse();
  const type = types.of(a);
  if (type !== types.of(b)) return false;
  if (type) return keysEqual(types.encode(type, a), types.encode(type, b));
  if (isSequence(a)) {
    if (!isSequence(b) || a.length !== b.length || Array.isArray(a) !== Array.isArray(b)) return false;
    for (let i = 0; i < a.length; i++) if (!keysEqual(a[i], b[i])) return false;
    return true;
  }
  // By name, since an executor may hold two copies of one class.
  if (className(a) !== className(b)) return false;
  if (isDate(a)) return Object.is(a.getTime(), (b as Fields & Date).getTime());
  const fields = Object.keys(a);
  if (fields.length !== Object.keys(b).length) return false;
  return fields.every((field) => Object.hasOwn(b, field) && keysEqual(a[field], b[field]));
}

function className(key: object): string {
  const prototype = Object.getPrototypeOf(key);
  return prototype === null || prototype === Object.prototype ? 'Object' : prototype.constructor.name;
}

/** For a message, since an instance may print as a number does. `undefined` unless it is of a user's or a package's class. */
export function ownClassName(key: unknown): string | undefined {
  const prototype = isObject(key) ? Object.getPrototypeOf(key) : null;
  return BUILT_IN_TAGS.has(prototype) ? undefined : prototype.constructor?.name;
}

function invalidKey(key: unknown, reason = 'cannot be compared by value'): AfterglowError {
  const name = ownClassName(key);
  const orType = name ? ` Or give ${name} an entry of its own in the "types" option of createContext.` : '';
  return new AfterglowError(
    'INVALID_KEY',
    `${show(key)} ${reason}, so it cannot be a key. Use primitives, dates, Buffers, or arrays and objects of these.${orType}`,
  );
}
