import { memoryStore } from 'afterglow-rdd';
import { expect, test } from 'vitest';
import { newContext, storageOf } from '../support/context.mjs';
import { newJournal } from '../support/files.mjs';
import { spin, upTo } from '../support/values.mjs';

/** Memory holds two blocks of the usual size, and not three. */
async function setUp(eviction) {
  const sc = await newContext({ executors: 1, stores: { memory: memoryStore({ maxBytes: '5MiB', eviction }) } });
  const { note, take } = newJournal();
  const block = (name, ms, { level = 'MEMORY_ONLY', kib = 2000 } = {}) =>
    sc
      .range(0, 1, 1, 1)
      .flatMap(() => {
        spin(ms);
        note(name);
        return Array.from({ length: kib }, (_, n) => `${n}`.padEnd(1000, 'x'));
      })
      .persist(level);
  const read = async (...rdds) => {
    for (const rdd of rdds) await rdd.count();
  };
  return { sc, block, read, take };
}

test.each([
  [undefined, 2],
  ['cost', 1],
])('with eviction %s, a slow block among cheap ones is computed %i times', async (eviction, times) => {
  const { block, read, take } = await setUp(eviction);
  const all = [block('slow', 600), ...upTo(3).map(() => block('cheap', 0))];
  await read(...all, ...all);
  expect(take().filter((name) => name === 'slow')).toHaveLength(times);
});

test('of two blocks that took as long, the larger goes first', async () => {
  const { sc, block, read } = await setUp('cost');
  const [small, large] = [block('small', 400, { kib: 200 }), block('large', 400, { kib: 4000 })];
  await read(small, large, block('new', 800, { kib: 1500 }));
  expect([small, large].map((rdd) => storageOf(sc, rdd)?.numCachedPartitions ?? 0)).toEqual([1, 0]);
});

test('of two blocks of equal cost, the one that was read last stays', async () => {
  const { block, read, take } = await setUp('cost');
  const [a, b, c] = ['a', 'b', 'c'].map((name) => block(name, 300));
  await read(a, b, a, c, a, c);
  expect(take()).toEqual(['a', 'b', 'c']);
});

test('a slow block that nobody reads any more makes way in the end', async () => {
  const { sc, block, read } = await setUp('cost');
  const [slow, cheap] = [block('slow', 200, { kib: 4000 }), block('cheap', 0)];
  await read(slow);
  await expect
    .poll(async () => (await cheap.count()) && storageOf(sc, cheap)?.numCachedPartitions, { interval: 1 })
    .toBe(1);
});

test('a slow block that can go to disk makes way for one that cannot', async () => {
  const { sc, block, read, take } = await setUp('cost');
  const [onlyInMemory, spillable] = [block('memory', 500), block('disk', 500, { level: 'MEMORY_AND_DISK' })];
  await read(onlyInMemory, spillable, block('new', 500), onlyInMemory, spillable);
  expect([take(), storageOf(sc, spillable).diskSize > 0]).toEqual([['disk', 'memory', 'new'], true]);
});

test('an unknown policy is refused', () => {
  expect(() => memoryStore({ eviction: 'lfu' })).toThrow("eviction must be 'lru' or 'cost'");
});
