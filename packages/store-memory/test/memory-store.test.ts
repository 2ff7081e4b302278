import { memoryStore } from '@afterglow/store-memory';
import { testMemoryStore } from '@afterglow/testkit';
import fc from 'fast-check';
import { expect, test } from 'vitest';

testMemoryStore(test, memoryStore({ maxBytes: '1MiB', eviction: 'cost' }));

test('the budget is bytes or text, and absent by default', () => {
  expect(memoryStore({ maxBytes: '2KiB' }).maxBytes).toBe(2048);
  expect(memoryStore({ maxBytes: 0 }).maxBytes).toBe(0);
  expect(memoryStore().maxBytes).toBeUndefined();
});

test.each([{ maxBytes: -1 }, { maxBytes: 'lots' }, { maxSize: 1 }, null])('the options %j are refused', (options) => {
  expect(() => memoryStore(options as never)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }));
});

test('sizes past 32 bits add up exactly, and a fraction of a byte is rounded up', () => {
  const store = memoryStore().open<string>();
  store.set('large', 'large', 2 ** 40);
  store.set('empty', 'empty', 0);
  store.set('estimated', 'estimated', 2.5);
  expect(store.usedBytes).toBe(2 ** 40 + 3);
  store.delete('large');
  store.delete('estimated');
  expect(store.usedBytes).toBe(0);
});

test('order and size follow a plain model, also far over the budget and while evicting in a loop', () => {
  const step = fc.tuple(fc.constantFrom('set', 'set', 'get', 'delete', 'evict'), fc.nat(7), fc.nat(5));
  const property = fc.property(fc.array(step, { maxLength: 80, size: 'max' }), (steps) => {
    const store = memoryStore({ maxBytes: 1 }).open<string>();
    const model = new Map<string, number>();
    for (const [action, number, size] of steps) {
      const key = String(number);
      const old = model.get(key);
      if (action !== 'evict') model.delete(key);
      if (action === 'set') {
        store.set(key, key, size);
        model.set(key, size);
      } else if (action === 'get') {
        expect(store.get(key)).toBe(old === undefined ? undefined : key);
        if (old !== undefined) model.set(key, old);
      } else if (action === 'delete') {
        store.delete(key);
      } else {
        const unseen = [...model.keys()];
        for (const value of store.oldestFirst()) {
          expect(value).toBe(unseen.shift());
          if (value < key) continue;
          store.delete(value);
          model.delete(value);
        }
        expect(unseen).toEqual([]);
      }
      expect([...store.oldestFirst()]).toEqual([...model.keys()]);
      expect(store.usedBytes).toBe([...model.values()].reduce((a, b) => a + b, 0));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
