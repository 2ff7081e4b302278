// Compares the plain data of two values, which may be on different threads. It calls no getter and asks no proxy.
import { types } from 'node:util';
import { crc32 } from 'node:zlib';
import { asBuffer } from '../codec/bytes.js';
import { checksumOf } from '../codec/checksum.js';
import { isObjectOrFunction } from '../codec/objects.js';
import { sourceOf } from './syntax.js';

/** What a value looks like. It can be sent in a message, and holds only checksums of text. */
export interface Outline {
  /** Empty for a value that was not looked into, which is like any other. */
  mark: string;
  /** By the keys that `partsOf` gives. */
  parts?: Map<string, Outline>;
  /** How many parts it has, which is more than `parts` holds if the outline was cut short. */
  size?: number;
}

export interface Parts {
  size: number;
  entries: [key: string, value: unknown][];
}

/** Stand for a field that is not there, and for a value that cannot be had without running code. */
export const ABSENT = Symbol('absent');
export const UNSEEN = Symbol('unseen');

/** The most values in one outline. Those nearest to the top come first. */
export const MAX_OUTLINED = 2000;
const MAX_DEPTH = 16;
const MAX_BYTES = 64 * 1024;

/** An object for which `isOpaque` holds is not looked into, and nor is one for which `partsIn` gives nothing. */
export function outlineOf(
  value: unknown,
  isOpaque: (value: object) => boolean = () => false,
  partsIn = (holder: object, most: number): Parts | undefined =>
    typeof holder === 'object' ? partsOf(holder, most) : undefined,
): Outline {
  const root: Outline = { mark: '' };
  const seen = new Set<object>();
  const queue = [{ value, outline: root, depth: 0 }];
  for (const { value, outline, depth } of queue) {
    if (types.isProxy(value)) outline.mark = 'proxy';
    if (outline.mark || (isObjectOrFunction(value) && (seen.has(value) || isOpaque(value)))) continue;
    outline.mark = markOf(value);
    if (!isObjectOrFunction(value) || depth === MAX_DEPTH || queue.length >= MAX_OUTLINED) continue;
    const parts = partsIn(value, MAX_OUTLINED - queue.length);
    if (!parts) continue;
    const { size, entries } = parts;
    seen.add(value);
    outline.size = size;
    outline.parts = new Map();
    for (const [key, part] of entries) {
      const inner = { mark: '' };
      outline.parts.set(key, inner);
      queue.push({ value: part, outline: inner, depth: depth + 1 });
    }
  }
  return root;
}

/** The keys that lead to each place where two outlines differ. `const [first] = differences(a, b)` looks no further. */
export function* differences(a: Outline, b: Outline, path: string[] = []): Generator<string[]> {
  if (a.mark !== b.mark) {
    if ((a.mark && b.mark) || [a.mark, b.mark].includes(markOf(ABSENT))) yield path;
  } else if (a.parts && b.parts) {
    for (const key of new Set([...a.parts.keys(), ...b.parts.keys()])) {
      const [ofA, ofB] = [partIn(a, key), partIn(b, key)];
      if (ofA && ofB) yield* differences(ofA, ofB, [...path, key]);
    }
    if (a.size !== b.size && !(isWhole(a) && isWhole(b))) yield path;
  }
}

/** `undefined` if the outline does not tell. */
export function partIn(outline: Outline, key: string): Outline | undefined {
  return outline.parts?.get(key) ?? (isWhole(outline) ? { mark: markOf(ABSENT) } : undefined);
}

/** The first `most` of an object's enumerable fields, or of a collection's items. */
export function partsOf(value: object, most = MAX_OUTLINED): Parts {
  if (types.isMap(value) || types.isSet(value)) {
    const { prototype } = types.isMap(value) ? Map : Set;
    const entries: Parts['entries'] = [];
    for (const [key, item] of Reflect.apply(prototype.entries, value, [])) {
      if (entries.length === most) break;
      entries.push([isObjectOrFunction(key) ? `item ${entries.length}` : markOf(key), item]);
    }
    return { size: Reflect.get(prototype, 'size', value), entries };
  }
  if (ArrayBuffer.isView(value) || types.isStringObject(value)) return { size: 0, entries: [] };
  const keys = Array.isArray(value)
    ? Array.from({ length: Math.min(most, value.length) }, (_, index) => String(index))
    : Object.keys(value);
  return {
    size: Array.isArray(value) ? value.length : keys.length,
    entries: keys.slice(0, most).map((key) => [key, contentOf(Object.getOwnPropertyDescriptor(value, key))]),
  };
}

export function contentOf(field: PropertyDescriptor | undefined): unknown {
  return !field ? ABSENT : 'value' in field ? field.value : UNSEEN;
}

function isWhole({ parts, size }: Outline): boolean {
  return parts !== undefined && parts.size === size;
}

function markOf(value: unknown): string {
  if (value === UNSEEN) return '';
  if (typeof value === 'string') return `string ${value.length} ${crc32(value.slice(0, MAX_BYTES))}`;
  if (typeof value === 'function')
    return `function ${crc32(
      sourceOf(value)
        .slice(0, MAX_BYTES)
        .replace(/\s|[i$]mport\b/g, ''),
    )}`;
  if (!isObjectOrFunction(value)) return `${typeof value} ${String(value)}`;
  if (types.isDate(value)) return `date ${Date.prototype.getTime.call(value)}`;
  if (types.isRegExp(value)) return `pattern ${markOf(Reflect.get(RegExp.prototype, 'source', value))}`;
  if (ArrayBuffer.isView(value))
    return `bytes ${value.byteLength} ${checksumOf(asBuffer(value).subarray(0, MAX_BYTES), 0)}`;
  return Array.isArray(value) ? 'array' : types.isMap(value) ? 'map' : types.isSet(value) ? 'set' : 'object';
}
