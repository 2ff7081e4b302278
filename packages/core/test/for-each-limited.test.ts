import { setImmediate as nextTurn } from 'node:timers/promises';
import { forEachLimited } from '@afterglow/core/backend';
import { describe, expect, test } from 'vitest';

const LETTERS = [...'abcdefgh'];

async function* streamOf(items: string[]) {
  yield* items;
}

describe.each([
  ['an array', () => LETTERS],
  ['an iterator', () => LETTERS.values()],
  ['a stream', () => streamOf(LETTERS)],
])('over %s', (_, items) => {
  test('each item is visited with its index, and the limit is reached but not passed', async () => {
    const visited: string[] = [];
    let inFlight = 0;
    let most = 0;
    await forEachLimited(items(), 3, async (letter, index) => {
      most = Math.max(most, ++inFlight);
      await nextTurn();
      visited[index] = letter;
      inFlight--;
    });
    expect({ visited, most }).toEqual({ visited: LETTERS, most: 3 });
  });

  test('the first failure starts no more calls, and is reported once those in flight have ended', async () => {
    const ended: string[] = [];
    const visiting = forEachLimited(items(), 3, async (letter) => {
      await nextTurn();
      if (letter !== 'b') await nextTurn();
      ended.push(letter);
      if (letter !== 'a') throw new Error(letter);
    });
    await expect(visiting).rejects.toThrow('b');
    expect(ended).toEqual(['b', 'a', 'c']);
  });
});

test('a stream is read no further than the free slots, and is closed after a failure', async () => {
  let pulled = 0;
  let isClosed = false;
  async function* endless() {
    try {
      for (;;) yield pulled++;
    } finally {
      isClosed = true;
    }
  }
  const fail = () => nextTurn().then(() => Promise.reject(new Error('refused')));
  await expect(forEachLimited(endless(), 2, fail)).rejects.toThrow('refused');
  expect({ pulled, isClosed }).toEqual({ pulled: 2, isClosed: true });
});

test('a slow stream makes at most one more item after a failure', async () => {
  let made = 0;
  async function* slow() {
    for (;;) yield await nextTurn(made++);
  }
  await expect(forEachLimited(slow(), 4, () => Promise.reject(new Error('refused')))).rejects.toThrow('refused');
  expect(made).toBeLessThanOrEqual(2);
});

test('a stream that fails is reported once the calls in flight have ended', async () => {
  async function* broken() {
    yield 'a';
    throw new Error('broken');
  }
  const ended: string[] = [];
  const visit = async (letter: string) => ended.push(await nextTurn(letter));
  await expect(forEachLimited(broken(), 2, visit)).rejects.toThrow('broken');
  expect(ended).toEqual(['a']);
});

test.each([0, 1.5, Number.NaN])('a limit of %d is refused', async (limit) => {
  await expect(forEachLimited(LETTERS, limit, async () => {})).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});
