import { expect, test } from 'vitest';
import { killAll, newContext } from '../support/context.mjs';
import { spin } from '../support/values.mjs';

const slow = (n) => spin(30) ?? `${n}`.padEnd(100_000);

test('an RDD that is computed again and again should be persisted, and then there is no more to say', async () => {
  const sc = await newContext();
  const rdd = sc.range(0, 8).map(slow);
  // One timed partition of many stands for the rest, which would multiply any stall of the machine.
  const cheap = sc.range(0, 8, 1, 1).map(String);
  for (const _ of [1, 2, 3]) await Promise.all([rdd.filter(Boolean).count(), cheap.count()]);
  expect(sc.getCacheAdvice()).toEqual([
    { rddId: rdd.id, kind: 'persist', message: expect.stringMatching(/map at advice\.test\.ts:\d+.*3 times.*saved/) },
  ]);
  for (const _ of [1, 2, 3]) await rdd.cache().count();
  expect(sc.getCacheAdvice()).toEqual([]);
});

test('a cache that is never reused should go, and one that does not fit should move', async () => {
  const sc = await newContext({ budget: '250KiB' });
  const unused = sc.range(0, 8).persist('DISK_ONLY');
  const large = sc.range(0, 8).map(slow).cache();
  for (const rdd of [unused, large, large]) await rdd.count();
  expect(sc.getCacheAdvice().map(({ rddId, kind }) => [rddId, kind])).toEqual([
    [unused.id, 'unpersist'],
    [large.id, 'migrate'],
  ]);
});

test('a cache that fits should not move because an executor was lost', async () => {
  const sc = await newContext();
  const small = sc.range(0, 8, 1, 8).map(slow).cache();
  await small.count();
  await killAll(sc);
  await small.take(1);
  expect(sc.getCacheAdvice()).toEqual([]);
});
