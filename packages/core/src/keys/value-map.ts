import { types } from 'node:util';
import { isObject } from '../codec/objects.js';
import type { RecordTypes } from '../codec/record-types.js';
import { withTypes } from '../codec/types-in-use.js';
import { KeyIndex } from './key-index.js';

const byValue = new WeakSet<object>();

/** Makes a `Map` look keys up by value, so that `map.get([1, 'a'])` finds an equal array. */
export function mapByValue<K, V>(types: RecordTypes, map: Map<K, V> = new Map()): Map<K, V> {
  const index = new KeyIndex();
  const entries = [...map];
  map.clear();
  const known = (key: K): unknown =>
    isObject(key) ? (index.keys[withTypes(types, () => index.find(key))] ?? key) : key;
  const { get, has, set, delete: remove }: Map<unknown, V> = map;
  const methods = {
    get: (key: K) => get.call(map, known(key)),
    has: (key: K) => has.call(map, known(key)),
    delete: (key: K) => remove.call(map, known(key)),
    set: (key: K, value: V) =>
      set.call(map, isObject(key) ? index.keys[withTypes(types, () => index.add(key))] : key, value),
  };
  // Hidden methods on a real Map, not a subclass, so that it equals and prints as any other Map.
  for (const [name, value] of Object.entries(methods)) Object.defineProperty(map, name, { value });
  for (const [key, value] of entries) map.set(key, value);
  byValue.add(map);
  return map;
}

/** Whether this is such a `Map`, with keys that a plain copy of it would not find. */
export function needsLookUpByValue(value: object): boolean {
  if (!byValue.has(value) || !types.isMap(value)) return false;
  for (const key of value.keys()) if (isObject(key)) return true;
  return false;
}
