import assert from 'node:assert/strict';
import type { MemoryBackend, MemoryStore } from '@afterglow/core';
import { type CheckOptions, type Checks, checkOpenable, type Suite, suiteOf } from './run.js';
import { traveller } from './travel/traveller.js';

type Value = { key: string };
type Fixture = ReturnType<typeof makeFixture>;

function makeFixture(backend: MemoryBackend) {
  const { elsewhere, recall } = traveller(backend, 'the memory backend');
  /** A store with a value of one byte under each key. */
  function holding(keys: string[]): MemoryStore<Value> {
    const store = backend.open<Value>();
    for (const key of keys) store.set(key, { key }, 1);
    return store;
  }
  return { backend, holding, elsewhere, clear: recall };
}

function assertOrder(store: MemoryStore<Value>, expected: string[], when: string): void {
  const keys = Array.from(store.oldestFirst(), (value) => value?.key);
  assert.deepEqual(keys, expected, `${when}, oldestFirst gave [${keys}], not [${expected}].`);
}

function assertUsed(store: MemoryStore<Value>, expected: number, when: string): void {
  assert.ok(store.usedBytes === expected, `${when}, usedBytes is ${store.usedBytes}, not ${expected}.`);
}

const checks: Checks<Fixture> = {
  async 'get gives the very value that was last set, and undefined for any other key'({ holding }) {
    const store = holding([]);
    for (const key of ['rdd-1/0', 'rdd-1/00', 'constructor', '__proto__']) {
      assert.equal(store.get(key), undefined, `get found "${key}", which was never set.`);
      for (const size of [5, 0]) {
        const value = { key };
        store.set(key, value, size);
        assert.ok(store.get(key) === value, `get did not give the very object that was set with a size of ${size}.`);
      }
    }
  },

  async 'usedBytes is the sum of the sizes held'({ holding }) {
    const store = holding([]);
    assertUsed(store, 0, 'In a new store');
    const value = { key: 'a' };
    store.set('b', { key: 'b' }, 7);
    for (const size of [10, 2 ** 33, 0, 3]) {
      store.set('a', value, size);
      assertUsed(store, size + 7, `After a value was set again, with a size of ${size}`);
    }
    store.delete('a');
    assertUsed(store, 7, 'After a delete');
  },

  async 'delete removes its value and no other, and deleting nothing is fine'({ holding }) {
    const store = holding(['a', 'ab', 'b']);
    for (const key of ['a', 'a', 'absent']) store.delete(key);
    assert.equal(store.get('a'), undefined, 'The deleted value is still there.');
    assertOrder(store, ['ab', 'b'], 'After a delete');
    assertUsed(store, 2, 'After deleting nothing');
  },

  async 'get and set make a value the most recently used, and iterating does not'({ holding }) {
    const store = holding(['c', '2', '1']);
    assertOrder(store, ['c', '2', '1'], 'After three sets');
    store.get('c');
    store.get('absent');
    assertOrder(store, ['2', '1', 'c'], 'After a get of c');
    store.set('2', { key: '2' }, 1);
    assertOrder(store, ['1', 'c', '2'], 'After 2 was set again');
    for (const _ of store.oldestFirst()) break;
    assertOrder(store, ['1', 'c', '2'], 'After iterating');
  },

  async 'the store never drops a value by itself, also beyond maxBytes'({ backend, holding }) {
    const { maxBytes = 2 ** 40 } = backend;
    const keys = Array.from({ length: 20_000 }, (_, index) => `rdd-1/${index}`);
    const store = holding(keys);
    store.set('large', { key: 'large' }, Math.ceil(Math.min(maxBytes, 2 ** 50)) + 1);
    const dropped = [...keys, 'large'].filter((key) => store.get(key) === undefined).length;
    assert.ok(dropped === 0, `The store dropped ${dropped} of ${keys.length + 1} values. Only the engine may evict.`);
  },

  async 'maxBytes and eviction are valid, or absent'({ backend: { maxBytes = 0, eviction = 'lru' } }) {
    assert.ok(typeof maxBytes === 'number' && maxBytes >= 0, 'maxBytes must be a number of bytes, or absent.');
    assert.ok(eviction === 'lru' || eviction === 'cost', "eviction must be 'lru' or 'cost', or absent.");
  },

  async 'each open gives a store of its own'({ holding }) {
    const [one, other] = [holding(['a']), holding(['b'])];
    assertOrder(one, ['a'], 'With a second store open');
    assertOrder(other, ['b'], 'In a second store');
  },

  async 'the backend can be copied to an executor, and works there'({ elsewhere }) {
    const seen = await elsewhere('thread', async (backend) => {
      const store = backend.open<Value>();
      store.set('a', { key: 'a' }, 1);
      return store.get('a')?.key;
    });
    assert.equal(seen, 'a', 'In an executor, get did not give the value that was set.');
  },
};

export function memoryStoreSuite(backend: MemoryBackend, options: Pick<CheckOptions, 'timeoutMs'>): Suite {
  checkOpenable('a memory backend', backend);
  return suiteOf(checks, () => makeFixture(backend), options, []);
}
