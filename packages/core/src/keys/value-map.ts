import { KeyIndex } from './key-index.js';

/** A `Map` that looks keys up by value, so that `map.get([1, 'a'])` finds an equal array. */
export function mapByValue<K, V>(): Map<K, V> {
  const index = new KeyIndex();
  const known = (key: K): K => (isObject(key) ? ((index.keys[index.find(key)] ?? key) as K) : key);
  const map = new Map<K, V>();
  const { get, has, set, delete: remove } = map;
  const methods = {
    get: (key: K) => get.call(map, known(key)),
    has: (key: K) => has.call(map, known(key)),
    delete: (key: K) => remove.call(map, known(key)),
    set: (key: K, value: V) => set.call(map, isObject(key) ? (index.keys[index.add(key)] as K) : key, value),
  };
  // Hidden methods on a real Map, not a subclass, so that it equals and prints as any other Map.
  for (const [name, value] of Object.entries(methods)) Object.defineProperty(map, name, { value });
  return map;
}

function isObject(key: unknown): boolean {
  return typeof key === 'object' && key !== null;
}
