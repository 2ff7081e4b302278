import { wrapStore } from '@afterglow/core/backend';
import { expect, test } from 'vitest';

const SITE = { appId: 'app', executorId: 'driver' };

/** A class, whose methods fail unless they are called on the store. Each resolves to its own name. */
class Store {
  #isOpen = true;
  get isOpen() {
    return this.#isOpen;
  }
  async get() {
    return this.#isOpen && 'get';
  }
  async getRange() {
    return this.#isOpen && 'getRange';
  }
  async delete() {
    return this.#isOpen && 'delete';
  }
  async close() {
    this.#isOpen = false;
  }
}

const backendOf = (store) => ({ name: 'below', shared: true, durable: false, location: 'there', open: () => store });

test('a layer has the traits of its backend, its own methods, and the rest of the store', async () => {
  const layer = wrapStore(backendOf(new Store()), async (store, site) => ({
    get: async () => `${await store.get()} by ${site.executorId}`,
  }));
  expect(layer).toMatchObject({ name: 'below', shared: true, durable: false, location: 'there' });
  const store = await layer.open(SITE);
  expect([await store.get(), await store.delete(), store.touch]).toEqual(['get by driver', 'delete', undefined]);
});

test.each([
  ['leaves the bytes alone', { delete() {} }, 'getRange'],
  ['replaces get', { get() {} }, undefined],
  ['replaces put', { put() {} }, undefined],
  ['turns it off', { getRange: undefined }, undefined],
  ['gives one', { get() {}, getRange: () => 'its own' }, 'its own'],
])('the getRange of a layer that %s', async (_, methods, expected) => {
  const store = await wrapStore(backendOf(new Store()), () => methods).open(SITE);
  expect(await store.getRange?.()).toBe(expected);
});

test.each([
  ['throws', () => Promise.reject(new Error('No luck.')), 'No luck.'],
  ['returns nothing', () => {}, 'must return an object'],
])('a layer that %s fails to open, and closes the store below', async (_, wrap, message) => {
  const store = new Store();
  await expect(wrapStore(backendOf(store), wrap).open(SITE)).rejects.toThrow(message);
  expect(store.isOpen).toBe(false);
});

test('what is not a backend, or not a function, is refused at once', () => {
  expect(() => wrapStore(backendOf, () => ({}))).toThrow('call it and pass its result');
  expect(() => wrapStore(backendOf(new Store()), {})).toThrow('must be a function');
});
