import { existsSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { diskStore, StorageLevel, taskContext } from 'afterglow-rdd';
import { describe, expect, test } from 'vitest';
import { executorIds, lastTasks, newContext, storageOf, testWithExecutors, total } from '../support/context.mjs';
import { filesIn, flipByte, newFolder, newJournal } from '../support/files.mjs';
import { failureOf, LEVELS, spin, upTo } from '../support/values.mjs';

const padded = (n) => `${n}`.padEnd(1000, 'x');
const largeFiles = (dir) => filesIn(dir).filter((path) => !path.endsWith('.json') && !/\/\.[^/]*$/.test(path));

describe.each(LEVELS)('at %s', (level) => {
  test('the first action stores what it computes, and later ones run nothing upstream', async () => {
    const sc = await newContext();
    const { note, take } = newJournal();
    const rdd = sc.range(0, 8, 1, 4).map(note).persist(level);
    expect(take()).toEqual([]);

    expect(await rdd.take(1)).toEqual([0]);
    expect(take()).toEqual(['0', '1']);
    expect(storageOf(sc, rdd)).toMatchObject({ numPartitions: 4, numCachedPartitions: 1 });

    expect(await rdd.sum()).toBe(28);
    expect(take()).toHaveLength(6);
    expect(await rdd.map((n) => -n).min()).toBe(-7);
    expect(take()).toEqual([]);
    expect(total(lastTasks(sc), 'cacheHits')).toBe(4);

    await rdd.unpersist();
    expect(rdd.getStorageLevel()).toBe(StorageLevel.NONE);
    expect(sc.getExecutorStorageStatus().every(({ memUsed, diskUsed }) => memUsed + diskUsed === 0)).toBe(true);
    expect(await rdd.count()).toBe(8);
    expect(take()).toHaveLength(8);
  });

  test('a partition whose task fails is not stored in part, and an empty one counts as stored', async () => {
    const sc = await newContext({ maxTaskAttempts: 1 });
    const fault = `${newFolder({ fault: '' })}/fault`;
    const rdd = sc
      .range(0, 20_000, 1, 1)
      .map((n) => (n === 15_000 && existsSync(fault) ? JSON.parse('{') : n))
      .persist(level);
    await expect(rdd.count()).rejects.toMatchObject({ code: 'USER_CODE' });
    expect(storageOf(sc, rdd)).toMatchObject({ numCachedPartitions: 0, memSize: 0, diskSize: 0 });
    expect(await rdd.take(3)).toEqual([0, 1, 2]);
    rmSync(fault);
    expect(await rdd.count()).toBe(20_000);

    const empty = sc.parallelize([], 3).persist(level);
    await empty.count();
    expect(storageOf(sc, empty).numCachedPartitions).toBe(3);
  });

  test('two jobs that need a partition at once compute it once, as does one job that reads it twice', async () => {
    const sc = await newContext();
    const { note, take } = newJournal();
    const slow = (n) => spin(20) ?? note(n);
    const rdd = sc.range(0, 3, 1, 1).map(slow).persist(level);
    expect(await Promise.all([rdd.count(), rdd.sum(), rdd.collect()])).toEqual([3, 3, [0, 1, 2]]);
    expect(take()).toEqual(['0', '1', '2']);

    const twice = sc.range(0, 3, 1, 1).map(slow).persist(level);
    expect(await twice.zip(twice.map((n) => -n)).count()).toBe(3);
    expect(take()).toEqual(['0', '1', '2']);
  });
});

describe('a partition too large for memory', () => {
  async function overflow(level) {
    const sc = await newContext({ budget: '200KiB' });
    const { note, take } = newJournal();
    const rdd = sc
      .range(0, 3000, 1, 1)
      .map((n) => padded(n % 1000 === 0 ? note(n) : n))
      .persist(level);
    expect(await rdd.count()).toBe(3000);
    return { sc, rdd, take };
  }

  test.each(['MEMORY_ONLY', 'MEMORY_ONLY_SER'])('streams through at %s, computed once', async (level) => {
    const { sc, rdd, take } = await overflow(level);
    expect(take()).toEqual(['0', '1000', '2000']);
    expect(storageOf(sc, rdd)).toMatchObject({ numCachedPartitions: 0, memSize: 0 });
  });

  test.each(['MEMORY_AND_DISK', 'MEMORY_AND_DISK_SER'])('goes on to disk at %s', async (level) => {
    const { sc, rdd, take } = await overflow(level);
    expect(await rdd.collect()).toEqual(upTo(3000).map(padded));
    expect(take()).toEqual(['0', '1000', '2000']);
    expect(storageOf(sc, rdd).memSize).toBe(0);
    expect(storageOf(sc, rdd).diskSize).toBeGreaterThan(3_000_000);
  });
});

test('an RDD larger than memory never evicts its own blocks, so scans keep their hits', async () => {
  const sc = await newContext({ budget: '1MiB' });
  const rdd = sc.range(0, 6000, 1, 20).map(padded).cache();
  // An executor that is slow to start may need several scans to fill up.
  const isFull = ({ memRemaining }) => memRemaining < 300_000;
  do await rdd.count();
  while (!sc.getExecutorStorageStatus().every(isFull));
  const { numCachedPartitions } = storageOf(sc, rdd);
  expect(numCachedPartitions).toBeGreaterThan(1);
  expect(numCachedPartitions).toBeLessThan(20);
  for (const _ of upTo(2)) {
    expect(await rdd.count()).toBe(6000);
    expect(total(lastTasks(sc), 'cacheHits')).toBe(numCachedPartitions);
  }
  for (const { memUsed, maxMem } of sc.getExecutorStorageStatus()) expect(memUsed).toBeLessThanOrEqual(maxMem);
});

describe('with room for two blocks on one executor', () => {
  // Each is derived from one cached block, so that all land where that block is.
  async function threeBlocks(level, stores = {}) {
    const sc = await newContext({ budget: '1MiB', stores });
    const anchor = sc.range(0, 400, 1, 1).persist('DISK_ONLY');
    const [a, b, c] = upTo(3).map(() => anchor.map(padded).persist(level));
    for (const rdd of [a, b, a, c]) await rdd.count();
    return { sc, a, b, c };
  }

  test('the least recently used is evicted, and recomputed when it is needed', async () => {
    const { sc, a, b, c } = await threeBlocks('MEMORY_ONLY');
    expect([a, b, c].map((rdd) => storageOf(sc, rdd).numCachedPartitions)).toEqual([1, 0, 1]);
    expect(await b.collect()).toEqual(upTo(400).map(padded));
  });

  test('an evicted block moves to disk if its level allows, and returns when there is room', async () => {
    const { sc, a, b } = await threeBlocks('MEMORY_AND_DISK');
    expect(storageOf(sc, b)).toMatchObject({ numCachedPartitions: 1, memSize: 0 });
    await a.unpersist();
    expect(await b.collect()).toEqual(upTo(400).map(padded));
    expect(total(lastTasks(sc), 'cacheMisses')).toBe(0);
    expect(storageOf(sc, b).memSize).toBeGreaterThan(400_000);
  });

  test('an evicted block that the disk refuses costs a warning and a recompute', async () => {
    const { sc, a, b, c } = await threeBlocks('MEMORY_AND_DISK', { disk: diskStore({ maxBytes: '100KiB' }) });
    expect([a, b, c].map((rdd) => storageOf(sc, rdd).numCachedPartitions)).toEqual([1, 0, 1]);
    expect(sc.warnings.map(({ code }) => code)).toEqual(['BLOCK_NOT_STORED']);
    expect(await b.collect()).toEqual(upTo(400).map(padded));
  });

  test('a block that is being read is not evicted for the block that is made from it', async () => {
    const sc = await newContext({ budget: '1MiB' });
    const parent = sc.range(0, 700, 1, 1).map(padded).cache();
    await parent.count();
    const child = parent.map((text) => text.toUpperCase()).cache();
    expect(await child.count()).toBe(700);
    expect([parent, child].map((rdd) => storageOf(sc, rdd).numCachedPartitions)).toEqual([1, 0]);
  });
});

test('a full disk costs a warning and a recompute', async () => {
  const sc = await newContext({ stores: { disk: diskStore({ maxBytes: '100KiB' }) } });
  const rdd = sc.range(0, 1000, 1, 2).map(padded).persist('DISK_ONLY');
  expect([await rdd.count(), await rdd.count()]).toEqual([1000, 1000]);
  expect(sc.warnings.map(({ code }) => code)).toEqual(['BLOCK_NOT_STORED']);
});

test.each([
  ['missing', (path) => rmSync(path)],
  ['short', (path) => truncateSync(path, 1_500_000)],
  ['overwritten', (path) => writeFileSync(path, 'not a block')],
  ['damaged at its start', (path) => flipByte(path, 0)],
  ['damaged halfway', (path) => flipByte(path, 0.7)],
])('a block that is %s is a miss, and no record counts twice', async (_, damage) => {
  const dir = newFolder();
  const sc = await newContext({ stores: { disk: diskStore({ dir }) }, maxTaskAttempts: 1 });
  const rdd = sc.range(0, 6000, 1, 2).map(padded).persist('DISK_ONLY');
  await rdd.count();
  expect(largeFiles(dir)).toHaveLength(2);
  for (const path of largeFiles(dir)) damage(path);
  const seen = sc.accumulator(0);
  const swallowing = rdd.mapPartitions(async function* (records) {
    try {
      for await (const record of records) yield seen.add(1) ?? record;
    } catch {
      // A careless function must not turn damage into fewer records.
    }
  });
  expect(await swallowing.collect()).toEqual(upTo(6000).map(padded));
  expect(seen.value).toBe(6000);
  expect(storageOf(sc, rdd).numCachedPartitions).toBe(2);
});

test('changing cached records in place drops the block and warns, and does not add up', async () => {
  const sc = await newContext();
  const rdd = sc
    .parallelize([{ n: 0 }, { n: 0 }, { n: 0 }], 1)
    .map((record) => record)
    .setName('counters')
    .cache();
  await rdd.count();
  const bump = () => rdd.map((record) => ++record.n).sum();
  expect([await bump(), await bump(), await bump()]).toEqual([3, 3, 3]);
  expect(sc.warnings).toEqual([{ code: 'CACHED_RECORDS_CHANGED', message: expect.stringContaining('counters') }]);
});

test('reducers that change their first argument leave cached records unharmed', async () => {
  const sc = await newContext();
  const rdd = sc
    .range(0, 100, 1, 2)
    .map((n) => [n % 2, { n }])
    .cache();
  const add = (a, b) => Object.assign(a, { n: a.n + b.n });
  const larger = (a, b) => (b.n % 10 === 0 ? b : add(a, b));
  for (const _ of upTo(2)) {
    expect(await rdd.values().reduce(add)).toEqual({ n: 4950 });
    expect(await rdd.reduceByKey(add).lookup(1)).toEqual([{ n: 2500 }]);
    await rdd.values().reduce(larger);
    await rdd.combineByKey((value) => value, larger, add).count();
  }
  expect(await rdd.values().collect()).toEqual(upTo(100).map((n) => ({ n })));

  const buffers = sc.range(0, 4, 1, 1).map(() => new ArrayBuffer(1));
  const tally = async () => new Uint8Array(await buffers.cache().reduce((a) => ++new Uint8Array(a)[0] && a))[0];
  expect([await tally(), await tally()]).toEqual([3, 3]);
  expect(sc.warnings).toEqual([]);
});

test('a level may change until the next action, and then only through unpersist or migrate', async () => {
  const sc = await newContext();
  const rdd = sc.range(0, 4);
  await rdd.count();
  rdd.persist('DISK_ONLY').persist(StorageLevel.MEMORY_ONLY_SER);
  await rdd.count();
  expect(rdd.persist('MEMORY_ONLY_SER')).toBe(rdd);
  expect(() => rdd.cache()).toThrow(/unpersist.*migrate/);
  void rdd.unpersist(false);
  expect(String(rdd.cache().getStorageLevel())).toBe('MEMORY_ONLY');
  expect([...sc.getPersistentRDDs()]).toEqual([[rdd.id, rdd]]);
});

test('migrate moves partitions through every level without recomputing them', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const rdd = sc.range(0, 6, 1, 3).map(note).persist('DISK_ONLY');
  await rdd.count();
  take();
  for (const level of LEVELS) {
    await rdd.migrate(level);
    const { storageLevel, numCachedPartitions, memSize, diskSize } = storageOf(sc, rdd);
    expect([String(storageLevel), numCachedPartitions, memSize > 0, diskSize > 0]).toEqual([
      level,
      3,
      level !== 'DISK_ONLY',
      level === 'DISK_ONLY',
    ]);
    expect(await rdd.collect()).toEqual(upTo(6));
  }
  expect(take()).toEqual([]);
});

test('a migration that fails leaves the old blocks, inside the budget', async () => {
  const sc = await newContext();
  const rdd = sc
    .range(0, 1000, 1, 1)
    .map((n) => ({ get: () => n }))
    .cache();
  await rdd.count();
  const { memSize } = storageOf(sc, rdd);
  expect((await failureOf(rdd.migrate('DISK_ONLY'))).code).toBe('NOT_STORABLE');
  const used = sc.getExecutorStorageStatus().reduce((sum, { memUsed }) => sum + memUsed, 0);
  expect([storageOf(sc, rdd).memSize, used]).toEqual([memSize, memSize]);
});

test('a level whose store is not wired is refused at persist, naming the package', async () => {
  const sc = await newContext();
  expect(() => sc.range(0, 1).persist('OFF_HEAP')).toThrow('@afterglow/store-redis');
});

test('a serializer of the user encodes the batches of a cache', async () => {
  const { note, take } = newJournal();
  const serializer = {
    name: 'json',
    encode: (records) => note('encode') && Buffer.from(JSON.stringify(records)),
    decode: (bytes) => note('decode') && JSON.parse(Buffer.from(bytes).toString()),
  };
  const sc = await newContext({ serializer });
  const rdd = sc.parallelize([{ a: 1 }, { a: 2 }], 1).persist('DISK_ONLY');
  await rdd.count();
  expect(await rdd.collect()).toEqual([{ a: 1 }, { a: 2 }]);
  expect(take()).toEqual(['decode', 'encode']);
});

testWithExecutors('tasks go to the executor that holds their block', async () => {
  const sc = await newContext();
  const rdd = sc
    .range(0, 12, 1, 12)
    .map(() => spin(10) ?? taskContext().executorId)
    .cache();
  const holders = await rdd.collect();
  expect(new Set(holders)).toEqual(new Set(executorIds(sc)));
  expect(await rdd.map(() => taskContext().executorId).collect()).toEqual(holders);
  expect(await rdd.coalesce(1).collect()).toEqual(holders);
  expect(total(lastTasks(sc), 'cacheHits')).toBe(12);
});

testWithExecutors('replicas come from one computation, serve after a death, and are made again', async () => {
  for (const level of ['MEMORY_ONLY_2', 'MEMORY_AND_DISK_SER_2', 'DISK_ONLY_2']) {
    const sc = await newContext();
    const { note, take } = newJournal();
    const rdd = sc.range(0, 4, 1, 4).map(note).persist(level);
    const copies = () =>
      sc.getRDDStorageDetails()[0].blocks.map(({ partition, executorId }) => `${partition}@${executorId}`);
    await rdd.count();
    expect(take()).toHaveLength(4);
    expect(new Set(copies()).size).toBe(8);
    for (const id of executorIds(sc)) {
      await sc.killExecutor(id);
      expect(await rdd.collect()).toEqual([0, 1, 2, 3]);
      await expect.poll(() => copies().length, { timeout: 20_000 }).toBe(8);
    }
    expect(take()).toEqual([]);
    await sc.stop();
  }
});

test('with too few executors for its replicas, an RDD warns once and stores what it can', async () => {
  const sc = await newContext();
  const rdd = sc.range(0, 4, 1, 4).persist('DISK_ONLY_3');
  expect([await rdd.count(), await rdd.count()]).toEqual([4, 4]);
  expect(sc.getRDDStorageDetails()[0].blocks).toHaveLength(4 * executorIds(sc).length);
  expect(sc.warnings.map(({ code }) => code)).toEqual(['TOO_FEW_EXECUTORS']);
});

test('the lineage prints in the layout of Spark, with what is cached', async () => {
  const sc = await newContext();
  const pairs = sc
    .range(0, 4, 1, 2)
    .map((n) => [n, n])
    .setName('pairs')
    .cache();
  const sums = pairs.reduceByKey((a, b) => a + b, 3).mapValues(String);
  await sums.count();
  expect(
    sums
      .toDebugString()
      .replace(/:\d+ /g, ' ')
      .replace(/[\d.]+ K?i?B/, 'SIZE')
      .split('\n'),
  ).toEqual([
    '(3) MapPartitionsRDD[3] at mapValues at persistence.test.ts []',
    ' |  ShuffledRDD[2] at reduceByKey at persistence.test.ts []',
    ' +-(2) pairs MapPartitionsRDD[1] at map at persistence.test.ts [Memory Deserialized 1x Replicated]',
    '    |      CachedPartitions: 2; MemorySize: SIZE; DiskSize: 0.0 B',
    '    |  ParallelCollectionRDD[0] at range at persistence.test.ts []',
  ]);
  expect(sums.dependencies[0].rdd.dependencies).toEqual([{ rdd: pairs, shuffle: true }]);
  expect((await failureOf(sums.migrate('MEMORY'))).code).toBe('INVALID_ARGUMENT');
});

test('executors hold nothing for a cache that no action has started with, once it has been replaced or freed', async () => {
  const sc = await newContext();
  const held = () => sc.getExecutorStorageStatus().reduce((sum, { memUsed }) => sum + memUsed, 0);
  const looped = sc.range(0, 20, 1, 20).map(String);
  for await (const _ of looped) looped.cache();
  expect(held()).toBeGreaterThan(0);
  await looped.unpersist();
  expect(held()).toBe(0);

  const local = sc.range(0, 1000, 1, 2).map(String).persist('MEMORY_AND_DISK').localCheckpoint();
  await local.count();
  expect(held()).toBe(storageOf(sc, local).memSize);
});
