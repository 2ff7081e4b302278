import { rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { AfterglowError, taskContext } from 'afterglow-rdd';
import { expect, onTestFinished, test } from 'vitest';
import {
  executorIds,
  killAll,
  lastTasks,
  newContext,
  runtime,
  storageOf,
  testWithExecutors,
  total,
} from '../support/context.mjs';
import { newFolder, newJournal } from '../support/files.mjs';
import { failureOf, spin, upTo } from '../support/values.mjs';

testWithExecutors('a dead executor is replaced, and only its partitions are recomputed', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const rdd = sc
    .range(0, 8, 1, 8)
    .map((n) => spin(20) ?? note(n))
    .cache();
  await rdd.count();
  take();
  const [victim] = executorIds(sc);
  const lost = lastTasks(sc)
    .filter(({ executorId }) => executorId === victim)
    .map(({ partition }) => `${partition}`);
  await sc.killExecutor(victim);
  expect(storageOf(sc, rdd).numCachedPartitions).toBe(8 - lost.length);
  expect(await rdd.collect()).toEqual(upTo(8));
  expect(take()).toEqual(lost.sort());
  await expect.poll(() => executorIds(sc).length, { timeout: 20_000 }).toBe(2);
  expect(executorIds(sc)).not.toContain(victim);
});

testWithExecutors('a task that exits or fills its heap costs only its executor', async () => {
  const sc = await newContext({ budget: '8MiB', executorMemory: '64MiB', maxTaskAttempts: 2 });
  const exiting = sc.range(0, 4, 1, 4).map((n) => (n === 2 && taskContext().attempt === 0 ? process.exit(1) : n));
  expect(await exiting.collect()).toEqual([0, 1, 2, 3]);
  const hoarding = sc.range(0, 1).map(() => upTo(2000).map((n) => new Array(20_000).fill(n)).length);
  expect(await failureOf(hoarding.collect())).toMatchObject({
    code: 'EXECUTOR_LOST',
    message: expect.stringMatching(/memory.*executorMemory/),
  });
  expect(await sc.range(0, 4).sum()).toBe(6);
});

test('a task gets four attempts, then the job fails, its other tasks stop and the context goes on', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const rdd = sc.range(0, 400, 1, 400).map((n) => {
    if (n === 0) throw new Error(note(`attempt ${taskContext().attempt}`));
    return spin(20) ?? note('other');
  });
  await expect(rdd.count()).rejects.toThrow(/attempt 3.*4 attempts/);
  expect(await sc.range(0, 4).sum()).toBe(6);
  const entries = take();
  expect(entries.filter((entry) => entry !== 'other')).toEqual(upTo(4).map((n) => `attempt ${n}`));
  expect(entries.length).toBeLessThan(200);
  expect(sc.getJobs().map(({ status }) => status)).toEqual(['failed', 'succeeded']);
});

test('a retry loses and repeats no record, also after repartition', async () => {
  const sc = await newContext();
  const failOnce = (n) => (n % 1999 === 1998 && taskContext().attempt === 0 ? JSON.parse('{') : n);
  const records = await sc.range(0, 10_000, 1, 3).map(failOnce).repartition(4).map(failOnce).collect();
  expect(records.sort((a, b) => a - b)).toEqual(upTo(10_000));
});

test('samples are the same when recomputed, and random splits neither overlap nor lose a record', async () => {
  const sc = await newContext();
  const numbers = sc.range(0, 10_000, 1, 5);
  for (const [sample, expected] of [
    [numbers.sample(false, 0.1), 1000],
    [numbers.sample(true, 2), 20_000],
  ]) {
    const records = await sample.collect();
    expect(await sample.collect()).toEqual(records);
    expect(Math.abs(records.length / expected - 1)).toBeLessThan(0.2);
  }
  const splits = await Promise.all(numbers.randomSplit([3, 1, 0], 7).map((split) => split.collect()));
  expect(splits.flat().sort((a, b) => a - b)).toEqual(upTo(10_000));
  expect(splits.map(({ length }) => Math.round(length / 500))).toEqual([15, 5, 0]);
  expect(new Set(await numbers.takeSample(false, 50, 1)).size).toBe(50);
  expect(await sc.range(0, 2).takeSample(true, 9, 1)).toHaveLength(9);
});

test('files are listed afresh, unless something stored was made from them', async () => {
  const sc = await newContext();
  const folder = newFolder({ 'a.txt': 'a1\n', 'b.txt': 'b1\n' });
  const lines = sc.textFile(folder);
  expect(await lines.collect()).toEqual(['a1', 'b1']);
  writeFileSync(`${folder}/c.txt`, 'c1\n');
  const cached = lines.map((line) => line.toUpperCase()).cache();
  expect(await cached.take(1)).toEqual(['A1']);

  writeFileSync(`${folder}/b.txt`, 'b2\n');
  utimesSync(`${folder}/b.txt`, 1, 1);
  expect(await failureOf(cached.collect())).toMatchObject({
    code: 'INPUT_CHANGED',
    message: expect.stringContaining('b.txt'),
  });
  await cached.unpersist();
  expect(await cached.cache().collect()).toEqual(['A1', 'B2', 'C1']);
  rmSync(`${folder}/a.txt`);
  expect(await cached.collect()).toEqual(['A1', 'B2', 'C1']);
});

test('shuffle output stands like a cache, until an unpersist lets new content through', async () => {
  const sc = await newContext();
  const folder = newFolder({ 'a.txt': 'old\n' });
  const words = sc.textFile(folder).distinct();
  await words.count();
  writeFileSync(`${folder}/a.txt`, 'newer\n');
  expect(await words.cache().collect()).toEqual(['old']);
  await words.unpersist();
  expect(await words.collect()).toEqual(['newer']);
});

test('a lineage 10,000 steps deep runs and prints', { timeout: 300_000 }, async () => {
  const sc = await newContext();
  let rdd = sc.range(0, 4, 1, 2);
  const steps = [
    (each) => each.map((n) => n + 1),
    (each) => each.mapPartitions((records) => records),
    (each) => each.coalesce(2),
    (each) => each.cache().filter(() => true),
  ];
  // On a cluster, each cached step costs several trips through Redis.
  const maps = runtime === 'cluster' ? 9700 : 6000;
  for (let step = 0; step < 10_000; step++) rdd = steps[step < maps ? 0 : 1 + (step % 3)](rdd);
  expect(await rdd.take(1)).toEqual([maps]);
  expect(await rdd.collect()).toEqual([maps, maps + 1, maps + 2, maps + 3]);
  expect(rdd.toDebugString().split('\n').length).toBeGreaterThan(10_000);
});

test('cancelled tasks stop, store nothing in part, and leave their executor its cache', async () => {
  const sc = await newContext();
  const { note, read } = newJournal();
  const cached = sc.range(0, 4, 1, 4).cache();
  await cached.count();
  const before = executorIds(sc);
  const busy = sc
    .range(0, 1e6, 1, 2)
    .map((n) => spin(5) ?? note(n))
    .cache();
  const waiting = sc.range(0, 2).mapAsync((n) => setTimeout(3_600_000, note(n), { ref: false }));
  for (const rdd of [busy, waiting]) {
    const controller = new AbortController();
    const started = read().length;
    const failure = failureOf(rdd.count({ signal: controller.signal }));
    await expect.poll(() => read().length, { timeout: 20_000 }).toBeGreaterThan(started);
    controller.abort();
    expect((await failure).code).toBe('CANCELLED');
    await expect
      .poll(() => lastTasks(sc).every(({ status }) => status === 'cancelled'), { timeout: 20_000 })
      .toBe(true);
  }
  expect(storageOf(sc, busy).numCachedPartitions).toBe(0);
  await cached.count();
  expect([total(lastTasks(sc), 'cacheHits'), executorIds(sc)]).toEqual([4, before]);
  await expect(cached.count({ signal: AbortSignal.abort() })).rejects.toMatchObject({ code: 'CANCELLED' });
});

testWithExecutors('an endless loop that is cancelled costs its executor', async () => {
  const sc = await newContext();
  const { note, read } = newJournal();
  const before = executorIds(sc);
  const controller = new AbortController();
  const failure = failureOf(
    sc.range(0, 2, 1, 2).foreach((n) => note(n) + spin(Number.POSITIVE_INFINITY), { signal: controller.signal }),
  );
  await expect.poll(() => read().length, { timeout: 20_000 }).toBe(2);
  controller.abort();
  expect((await failure).code).toBe('CANCELLED');
  expect(await sc.range(0, 4).sum()).toBe(6);
  await expect.poll(() => executorIds(sc).filter((id) => before.includes(id)), { timeout: 20_000 }).toEqual([]);
});

testWithExecutors("a job that is cancelled while a task's error is being read keeps its executors", async () => {
  const sc = await newContext();
  const before = executorIds(sc);
  const controller = new AbortController();
  const path = join(newFolder({ 'odd.mjs': 'globalThis.onLoad?.(); export class Odd extends Error {}' }), 'odd.mjs');
  // Only the driver has this, and it first loads the module to rebuild the error.
  globalThis.onLoad = () => controller.abort();
  onTestFinished(() => delete globalThis.onLoad);
  const fail = async () => {
    throw new (await import(path)).Odd();
  };
  const rdd = sc.range(0, 1, 1, 1).mapAsync(fail, { retries: 0 });
  expect((await failureOf(rdd.count({ signal: controller.signal }))).code).toBe('CANCELLED');
  // Longer than a cancelled task is given to stop.
  await setTimeout(2500);
  expect([executorIds(sc), sc.warnings]).toEqual([before, []]);
});

test('an AfterglowError is still one as a record, and is not taken for a subclass', async () => {
  const sc = await newContext();
  class Mine extends AfterglowError {}
  const errors = sc.range(0, 2, 1, 1).map((n) => new (n ? Mine : AfterglowError)('BAD_RECORD', 'bad'));
  const all = [...(await errors.collect()), new AfterglowError('BAD_RECORD', 'bad')];
  expect(all.map((error) => error instanceof AfterglowError)).toEqual([true, true, true]);
  expect(all.map((error) => error instanceof Mine)).toEqual([false, true, false]);
});

test('results merge in order of partition, whichever finishes first', async () => {
  const sc = await newContext();
  const values = [1e16, 1, -1e16, 1];
  const slowFirst = sc.parallelize(values, 4).map((n) => spin(n === 1e16 ? 100 : 0) ?? n);
  expect(await slowFirst.sum()).toBe(values.reduce((a, b) => a + b));
  expect(await slowFirst.map(String).reduce((a, b) => `${a} ${b}`)).toBe(values.join(' '));
});

test('a small job does not wait for the queued tasks of a large one', async () => {
  const sc = await newContext();
  const controller = new AbortController();
  const large = failureOf(sc.range(0, 5000, 1, 5000).foreach(() => spin(30), { signal: controller.signal }));
  await expect.poll(() => lastTasks(sc).length, { timeout: 20_000 }).toBeGreaterThan(2);
  expect(await sc.range(0, 8, 1, 8).sum()).toBe(28);
  expect(sc.getJobs().map(({ status }) => status)).toEqual(['running', 'succeeded']);
  controller.abort();
  await large;
});

test('for await streams partitions in order, and stops computing when the loop ends', async () => {
  const sc = await newContext();
  const { note, read } = newJournal();
  const records = [];
  for await (const record of sc.range(0, 50, 1, 50).map(note)) if (records.push(record) === 5) break;
  expect(records).toEqual(upTo(5));
  expect(read().length).toBeLessThan(10);
  for await (const record of sc.range(5, 9).sortBy((n) => n)) records.push(record);
  expect(records).toEqual(upTo(9));
});

testWithExecutors('a local checkpoint survives unpersist, and its loss is an error that says so', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const rdd = sc.range(0, 4, 1, 4).map(note).cache();
  await rdd.take(1);
  await rdd.localCheckpoint().take(1);
  expect([take().length, rdd.isCheckpointed(), rdd.getCheckpointFile()]).toEqual([4, true, undefined]);
  await rdd.unpersist();
  expect([await rdd.collect(), take()]).toEqual([[0, 1, 2, 3], []]);
  await killAll(sc);
  expect(await failureOf(rdd.count())).toMatchObject({
    code: 'CHECKPOINT_LOST',
    message: expect.stringContaining('local checkpoint was lost'),
  });
});

test('stopping rejects the running jobs, and all that comes later', async () => {
  const sc = await newContext();
  const rdd = sc.range(0, 1e6).cache();
  const running = failureOf(rdd.foreach(() => spin(1)));
  await sc.stop();
  expect((await running).code).toBe('CONTEXT_STOPPED');
  await expect(rdd.count()).rejects.toMatchObject({ code: 'CONTEXT_STOPPED' });
  await expect(rdd.unpersist()).resolves.toBeUndefined();
});
