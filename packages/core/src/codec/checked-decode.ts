import { isDeepStrictEqual } from 'node:util';
import { show } from '../support/check.js';
import { isObject } from './objects.js';
import { type CheckedType, type RecordTypes, TypeMismatch } from './record-types.js';

/** Deeper parts are not compared, since they may lead back to themselves. */
const MAX_DEPTH = 6;

/**
 * Decodes, and makes sure that the value encodes as it was stored. If it does not, something was lost or misread, and
 * as a key it would belong in another partition than the one that it is in.
 */
export function checkedDecode(types: RecordTypes, type: CheckedType, encoded: unknown): object {
  const stored = outline(types, encoded, 0);
  const value = types.decode(type, encoded);
  const again = outline(types, types.encode(type, value), 0);
  if (isDeepStrictEqual(stored, again)) return value;
  throw new TypeMismatch(
    'NOT_STORABLE',
    `The type "${type.name}" decoded ${show(stored)} to a value that it encodes as ${show(again)}. In the "types" option, ` +
      'decode must undo encode. If you have changed either, read older data with the encode and decode that stored it.',
  );
}

/** A copy that `decode` cannot change, without the classes of its objects, of which a thread may hold copies. */
function outline(types: RecordTypes, value: unknown, depth: number): unknown {
  if (!isObject(value)) return value;
  if (depth > MAX_DEPTH) return undefined;
  const part = (each: unknown): unknown => outline(types, each, depth + 1);
  const type = types.of(value);
  if (type) return [type.name, part(types.encode(type, value))];
  if (value instanceof Date) return new Date(value);
  if (ArrayBuffer.isView(value)) return Buffer.from(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
  if (Array.isArray(value) || value instanceof Map || value instanceof Set) return Array.from(value, part);
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, part(each)]));
}
