import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { StorageLevel } from 'afterglow-rdd';
import { wrapStore } from 'afterglow-rdd/backend';
import { encrypted } from 'afterglow-rdd/layers';
import { redisStore } from 'afterglow-rdd/redis';
import { expect, onTestFinished, test } from 'vitest';
import { folderStore } from '../../examples/custom-backend.mjs';
import { executorIds, killAll, lastTasks, newContext, storageOf, total } from '../support/context.mjs';
import { filesIn, flipByte, newFolder, newJournal } from '../support/files.mjs';
import { startRedis } from '../support/servers.mjs';
import { failureOf, upTo } from '../support/values.mjs';

const LEVEL = 'MEMORY_AND_OFF_HEAP';

/** The off-heap store is a folder, and notes each partition that is read from it. */
function setUp() {
  const [folder, computed, reads] = [newFolder(), newJournal(), newJournal()];
  const backend = folderStore(folder);
  const { note } = reads;
  const offHeap = {
    ...backend,
    async open(site) {
      const store = await backend.open(site);
      return { ...store, get: (key) => store.get(key.endsWith('/notes') ? key : note(key)) };
    },
  };
  return { folder, computed, reads, start: (options) => newContext({ stores: { offHeap }, ...options }) };
}

/** About 1 MiB for each partition, as objects. */
function rows(sc, partitions, note, label = 'row') {
  return sc.range(0, partitions, 1, partitions).flatMap((index) => {
    note(`${label} ${index}`);
    return Array.from({ length: 1000 }, (_, n) => `${index} ${n} `.padEnd(1000, 'x'));
  });
}

test('it is read from memory, survives every executor, and then returns to memory', async () => {
  const { folder, computed, reads, start } = setUp();
  const sc = await start({ executors: 1 });
  const rdd = sc.range(0, 4, 1, 4).map(computed.note).persist(LEVEL);
  expect([await rdd.sum(), await rdd.sum(), computed.take().length, reads.take()]).toEqual([6, 6, 4, []]);
  expect(filesIn(folder)).toHaveLength(4);
  const { memSize, offHeapSize } = storageOf(sc, rdd);
  expect([memSize > 0, offHeapSize > 0]).toEqual([true, true]);

  await killAll(sc);
  expect([await rdd.collect(), reads.take().length]).toEqual([upTo(4), 4]);
  expect([await rdd.collect(), reads.take(), computed.take()]).toEqual([upTo(4), [], []]);
  expect(storageOf(sc, rdd)).toMatchObject({ numCachedPartitions: 4, offHeapSize });

  await rdd.unpersist();
  expect(filesIn(folder)).toEqual([]);
});

test('what does not fit in memory, or is evicted, is read off-heap and comes back once there is room', async () => {
  const { folder, computed, reads, start } = setUp();
  const sc = await start({ executors: 1, budget: '5MiB' });
  const rdd = rows(sc, 8, computed.note).persist(LEVEL);
  await rdd.count();
  const files = filesIn(folder);
  expect([await rdd.count(), computed.take().length, files.length]).toEqual([8000, 8, 8]);
  const notFitting = reads.take().length;
  expect(notFitting).toBeLessThan(8);

  const other = rows(sc, 8, String).cache();
  await other.count();
  expect([await rdd.count(), reads.take().length]).toEqual([8000, 8]);
  await other.unpersist();
  await rdd.count();
  reads.take();
  expect([await rdd.count(), reads.take().length, computed.take()]).toEqual([8000, notFitting, []]);
  expect([filesIn(folder), sc.warnings]).toEqual([files, []]);
});

test('with a name it serves another application, which reads it into memory', async () => {
  const { computed, reads, start } = setUp();
  const { note } = computed;
  const named = (sc, level) => sc.range(0, 3, 1, 3).map(note).persist(level, { name: 'features' });
  const first = await start();
  await named(first, LEVEL).count();
  await first.stop();

  const second = await start({ executors: 1 });
  const rdd = named(second, LEVEL);
  expect([await rdd.collect(), await rdd.collect(), reads.take().length]).toEqual([upTo(3), upTo(3), 3]);
  expect([await named(await start(), 'OFF_HEAP').collect(), computed.take().length]).toEqual([upTo(3), 3]);
});

test('a damaged copy off-heap is recomputed, and stored again', async () => {
  const { folder, computed, start } = setUp();
  const sc = await start({ executors: 1 });
  const rdd = rows(sc, 1, computed.note).persist(LEVEL);
  const records = await rdd.collect();
  flipByte(filesIn(folder)[0]);
  for (const _ of upTo(2)) {
    await killAll(sc);
    expect(await rdd.collect()).toEqual(records);
  }
  expect([computed.take().length, sc.warnings.map(({ code }) => code)]).toEqual([2, ['BLOCK_UNREADABLE']]);
});

test('records that are changed in memory are read again off-heap, and not recomputed', async () => {
  const { computed, start } = setUp();
  const { note } = computed;
  const sc = await start({ executors: 1 });
  const rdd = sc
    .range(0, 3, 1, 1)
    .map((n) => ({ n: note(n) }))
    .persist(LEVEL);
  await rdd.count();
  await rdd.foreach((record) => {
    record.n = -1;
  });
  expect([await rdd.collect(), computed.take().length]).toEqual([upTo(3).map((n) => ({ n })), 3]);
});

test('while Redis is full it warns and serves from memory, and makes the copy at a later read', async () => {
  const redis = await startRedis({ private: true });
  onTestFinished(() => redis.stop());
  const { note, take } = newJournal();
  const sc = await newContext({ executors: 1, stores: { offHeap: redisStore({ url: redis.url }) } });
  await redis.command('CONFIG', 'SET', 'maxmemory', '1');
  const rdd = sc.range(0, 4, 1, 4).map(note).persist(LEVEL);
  expect([await rdd.sum(), await rdd.sum(), take().length]).toEqual([6, 6, 4]);
  expect(sc.warnings).toMatchObject([{ code: 'BLOCK_NOT_STORED', message: expect.stringContaining('only while') }]);

  await redis.command('CONFIG', 'SET', 'maxmemory', '0');
  await expect.poll(async () => (await rdd.count()) && redis.command('DBSIZE')).toBe(4);
  await killAll(sc);
  expect([await rdd.sum(), take()]).toEqual([6, []]);
});

/** A folder that refuses partitions while `full` exists. */
function fillable() {
  const [folder, full] = [newFolder(), join(newFolder({ full: '' }), 'full')];
  const refusal = () => Object.assign(new Error('It is full.'), { name: 'AfterglowError', code: 'STORE_FULL' });
  const offHeap = wrapStore(folderStore(folder), (store) => ({
    put: (key, ...rest) =>
      existsSync(full) && !key.endsWith('/notes') ? Promise.reject(refusal()) : store.put(key, ...rest),
  }));
  return { folder, makeRoom: () => rmSync(full), stores: { offHeap } };
}

test('a late copy of cached objects does not serve other applications, since they may have been changed', async () => {
  const { makeRoom, stores } = fillable();
  const { note, take } = newJournal();
  const sc = await newContext({ executors: 1, stores });
  const rdd = sc.range(0, 2, 1, 2).map(note).persist(LEVEL, { name: 'features' });
  await rdd.count();
  makeRoom();
  await rdd.count();
  await killAll(sc);
  expect([await rdd.collect(), take().length]).toEqual([upTo(2), 2]);
  expect(await sc.listCaches()).toMatchObject([{ name: 'features', partitions: 0 }]);
});

test('a replica makes the copy that was refused to the executor that computed it', async () => {
  const { folder, makeRoom, stores } = fillable();
  const sc = await newContext({ stores });
  const rdd = sc.range(0, 4, 1, 4).persist(new StorageLevel(false, true, true, true, 2));
  await rdd.count();
  makeRoom();
  await sc.killExecutor(executorIds(sc)[0]);
  await expect.poll(async () => (await rdd.count()) && filesIn(folder).length).toBe(4);
});

test('an executor with another key than the driver fails, and adds nothing to a named cache', async () => {
  const folder = newFolder();
  const offHeap = encrypted(folderStore(folder), { key: () => Buffer.alloc(32, isMainThread ? 1 : 2) });
  const sc = await newContext({ stores: { offHeap } });
  const error = await failureOf(sc.range(0, 2, 1, 2).persist('OFF_HEAP', { name: 'features' }).count());
  expect([error.code, await sc.listCaches()]).toMatchObject(['WRONG_KEY', [{ partitions: 0 }]]);
});

test.each([
  ['bytes in memory, and off-heap', new StorageLevel(false, true, true, false)],
  ['two copies in memory, and one off-heap', new StorageLevel(false, true, true, true, 2)],
  ['every tier', new StorageLevel(true, true, true, true)],
  ['disk and off-heap', new StorageLevel(true, false, true, false)],
])('a custom level with %s has one copy off-heap, and survives every executor', async (_, level) => {
  const { folder, computed, start } = setUp();
  const sc = await start();
  const rdd = sc.range(0, 4, 1, 4).map(computed.note).persist(level);
  await rdd.count();
  await killAll(sc);
  expect([await rdd.collect(), total(lastTasks(sc), 'cacheHits')]).toEqual([upTo(4), 4]);
  expect([computed.take().length, filesIn(folder).length]).toEqual([4, 4]);
});

test('it migrates to and from other levels without recomputing', async () => {
  const { folder, computed, start } = setUp();
  const sc = await start();
  const rdd = sc.range(0, 4, 1, 4).map(computed.note).cache();
  await rdd.count();
  await rdd.migrate(LEVEL);
  await killAll(sc);
  await rdd.migrate('DISK_ONLY');
  expect([await rdd.collect(), computed.take().length, filesIn(folder)]).toEqual([upTo(4), 4, []]);
});

test('without an off-heap store it is refused, and says what to wire', async () => {
  const sc = await newContext();
  const error = await failureOf((async () => sc.range(0, 1).persist(LEVEL))());
  expect([error.code, error.message]).toEqual(['STORE_MISSING', expect.stringContaining('offHeap')]);
});
