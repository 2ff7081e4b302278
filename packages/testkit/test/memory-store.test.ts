import type { MemoryBackend, MemoryStore } from '@afterglow/core';
import { memoryStore } from '@afterglow/store-memory';
import { checkMemoryStore, testMemoryStore } from '@afterglow/testkit';
import { expect, test } from 'vitest';
import { checkPicker } from './only-check.js';

type Store = MemoryStore<unknown>;
type Flaw = (sound: Store) => Partial<Store>;

const onlyCheck = checkPicker(testMemoryStore);

function flawed(flaw: Flaw): MemoryBackend {
  function open() {
    const sound = memoryStore().open();
    const changed: Partial<Store> = flaw(sound);
    const member = (name: keyof Store) => changed[name] ?? sound[name];
    return new Proxy(sound, {
      get(_, name: keyof Store) {
        const found = member(name);
        return typeof found === 'function' ? found.bind(sound) : found;
      },
    });
  }
  return { name: 'flawed', open } as MemoryBackend;
}

test.each<[flaw: string, caughtBy: string, Flaw]>([
  ['copies values', 'the very value', (sound) => ({ get: (key) => structuredClone(sound.get(key)) })],
  [
    'counts in 32 bits',
    'sum of the sizes',
    (sound) => ({ set: (key, value, size) => sound.set(key, value, size | 0) }),
  ],
  ['gives the newest first', 'most recently', (sound) => ({ oldestFirst: () => [...sound.oldestFirst()].reverse() })],
  [
    'evicts by itself',
    'never drops',
    (sound) => ({ set: (key, value, size) => void (sound.usedBytes < 10_000 && sound.set(key, value, size)) }),
  ],
])('a memory store that %s is caught', async (_, caughtBy, flaw) => {
  await onlyCheck(
    caughtBy,
    flawed(() => ({})),
  )();
  await expect(onlyCheck(caughtBy, flawed(flaw))()).rejects.toMatchObject({ code: 'ERR_ASSERTION' });
});

test('an unknown eviction is the only thing reported of a store that is otherwise sound', async () => {
  const { failed } = await checkMemoryStore({ ...memoryStore(), eviction: 'fifo' as never });
  expect(failed.map(({ error }) => error.message)).toEqual(["eviction must be 'lru' or 'cost', or absent."]);
});
