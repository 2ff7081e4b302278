import { existsSync, writeFileSync } from 'node:fs';
import { redisStore } from 'afterglow-rdd/redis';
import { expect, onTestFinished, test, vi } from 'vitest';
import { folderStore } from '../../examples/custom-backend.mjs';
import { killAll, lastTasks, newContext, storageOf, total } from '../support/context.mjs';
import { filesIn, newFolder, newJournal } from '../support/files.mjs';
import { freePort, startRedis, startRedisCluster } from '../support/servers.mjs';
import { failureOf, spin, upTo } from '../support/values.mjs';

async function setUp(options = {}) {
  const redis = await startRedis({ private: true, ...options });
  onTestFinished(() => redis.stop());
  return { redis, start: () => newContext({ stores: { offHeap: redisStore({ url: redis.url }) } }), ...newJournal() };
}

test('off-heap blocks survive the death of every executor, and go at unpersist and at stop', async () => {
  const { redis, start, note, take } = await setUp();
  const sc = await start();
  const rdd = sc.range(0, 4, 1, 4).map(note).persist('OFF_HEAP');
  await rdd.count();
  await killAll(sc);
  expect([await rdd.collect(), take()]).toEqual([upTo(4), upTo(4).map(String)]);
  expect(storageOf(sc, rdd)).toMatchObject({ numCachedPartitions: 4, memSize: 0, diskSize: 0 });
  expect(await redis.command('PTTL', await redis.command('RANDOMKEY'))).toBeGreaterThan(0);

  await rdd.migrate('MEMORY_ONLY');
  expect([await redis.command('DBSIZE'), take()]).toEqual([0, []]);
  await rdd.migrate('OFF_HEAP');
  await rdd.unpersist();
  expect(await redis.command('DBSIZE')).toBe(0);
  await rdd.persist('OFF_HEAP').count();
  await sc.stop();
  expect(await redis.command('DBSIZE')).toBe(0);
});

test.each([
  ['killed', (redis) => redis.kill(), (redis) => redis.restart()],
  ['frozen', (redis) => redis.freeze(), (redis) => redis.thaw()],
  ['flushed', (redis) => redis.command('FLUSHALL'), () => {}],
  [
    'full',
    (redis) => redis.command('CONFIG', 'SET', 'maxmemory', '1'),
    (redis) => redis.command('CONFIG', 'SET', 'maxmemory', '0'),
  ],
])(
  'with Redis %s in mid-job, the job warns and gives the right answer, and uses Redis again later',
  async (_, harm, heal) => {
    const { redis, start } = await setUp();
    const sc = await start();
    const harmed = `${newFolder()}/harmed`;
    const holdBack = (n) => {
      while (n >= 100 && !existsSync(harmed)) spin(1);
      return n;
    };
    // Waiting out a timeout for each of this many partitions would outlast the test.
    const rdd = sc.range(0, 600, 1, 60).map(holdBack).persist('OFF_HEAP');
    const sum = rdd.sum();
    await expect
      .poll(() => storageOf(sc, rdd)?.numCachedPartitions, { interval: 5, timeout: 20_000 })
      .toBeGreaterThan(3);
    await harm(redis);
    writeFileSync(harmed, '');
    expect([await sum, await rdd.sum()]).toEqual([179_700, 179_700]);
    expect(sc.warnings.length).toBeGreaterThan(0);
    expect(sc.warnings.length).toBeLessThan(4);
    await heal(redis);
    await expect
      .poll(async () => (await rdd.count()) && total(lastTasks(sc), 'cacheHits'), { timeout: 30_000 })
      .toBe(60);
  },
);

test('stop removes the keys also if its connections were dropped a moment before', async () => {
  const { redis, start } = await setUp();
  const sc = await start();
  const rdd = sc.range(0, 4, 1, 4).persist('OFF_HEAP');
  await rdd.count();
  await redis.command('CLIENT', 'KILL', 'TYPE', 'normal');
  await rdd.unpersist();
  await sc.stop();
  expect(await redis.command('DBSIZE')).toBe(0);
});

test('the driver renews the expiry of its unnamed blocks, and leaves that of named ones alone', async () => {
  const { redis, start } = await setUp();
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => vi.useRealTimers());
  const sc = await start();
  const named = sc.range(0, 1).persist('OFF_HEAP', { name: 'lasting' });
  const unnamed = sc.range(0, 1).persist('OFF_HEAP');
  await named.count();
  const lasting = await redis.command('KEYS', '*');
  await unnamed.count();
  const expiring = (await redis.command('KEYS', '*')).filter((key) => !lasting.includes(key));
  const timesLeft = (keys) => Promise.all(keys.map((key) => redis.command('PTTL', key)));
  expect(expiring.length).toBeGreaterThan(0);
  for (const key of expiring) await redis.command('PEXPIRE', key, '50000');

  vi.advanceTimersByTime(30_000);
  await expect.poll(async () => Math.min(...(await timesLeft(expiring))), { timeout: 20_000 }).toBeGreaterThan(50_000);
  expect(await timesLeft(lasting)).toEqual(lasting.map(() => -1));
  expect([named, unnamed].map((rdd) => storageOf(sc, rdd).numCachedPartitions)).toEqual([1, 1]);
});

test('applications that share a Redis share only named caches, which outlive their driver', async () => {
  const { start, note, take } = await setUp();
  const [first, second] = [await start(), await start()];
  const unnamed = [first, second].map((sc, n) => sc.parallelize([n]).persist('OFF_HEAP'));
  const named = (sc, factor) =>
    sc
      .range(0, 3, 1, 3)
      .map((n) => note(n * factor))
      .persist('OFF_HEAP', { name: 'Multiples', ttlMs: 60_000 });
  expect(await Promise.all(unnamed.map((rdd) => rdd.collect()))).toEqual([[0], [1]]);
  const original = named(first, 2);
  await original.count();
  await original.unpersist();
  await first.stop();
  take();
  expect([await unnamed[1].collect(), total(lastTasks(second), 'cacheHits')]).toEqual([[1], 1]);
  expect([await named(second, 2).collect(), take()]).toEqual([[0, 2, 4], []]);
  expect([await named(second, 3).collect(), take()]).toEqual([
    [0, 3, 6],
    ['0', '3', '6'],
  ]);
});

test('a wrong address or password fails createContext, and shows no secret', async () => {
  const { redis } = await setUp({ password: 'right-secret' });
  for (const url of [
    redis.url.replace('right-secret', 'wrong-secret'),
    `redis://:wrong-secret@127.0.0.1:${await freePort()}`,
  ]) {
    const error = await failureOf(newContext({ stores: { offHeap: redisStore({ url }) } }));
    expect(error.code).toMatch(/^STORE_/);
    expect(error.message).not.toContain('secret');
  }
});

test('a Redis Cluster serves as the off-heap tier', async () => {
  const cluster = await startRedisCluster();
  onTestFinished(() => cluster.stop());
  const sc = await newContext({ stores: { offHeap: redisStore({ cluster: cluster.urls }) } });
  const rdd = sc.range(0, 1000, 1, 20).persist('OFF_HEAP');
  expect([await rdd.sum(), await rdd.sum(), total(lastTasks(sc), 'cacheHits')]).toEqual([499_500, 499_500, 20]);
  await sc.stop();
});

test.each([
  ['disk', 'DISK_ONLY'],
  ['offHeap', 'OFF_HEAP'],
])("the example of a user's backend works as the %s tier", async (slot, level) => {
  const folder = newFolder();
  const { note, take } = newJournal();
  const sc = await newContext({ stores: { [slot]: folderStore(folder) } });
  const rdd = sc.range(0, 4, 1, 4).map(note).persist(level);
  expect([await rdd.sum(), await rdd.sum(), take().length, filesIn(folder).length]).toEqual([6, 6, 4, 4]);
  await killAll(sc);
  expect([await rdd.sum(), take().length]).toEqual([6, slot === 'disk' ? 4 : 0]);
  await sc.stop();
  expect(filesIn(folder)).toEqual([]);
});
