import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { listCheckpoints, pruneCheckpoints, verifyCheckpoints } from '@afterglow/checkpoint/manage';
import { diskStore } from 'afterglow-rdd';
import { expect, test } from 'vitest';
import { applications } from '../support/applications.mjs';
import { killAll } from '../support/context.mjs';
import { filesIn, flipByte, newFolder, newJournal, writeFiles } from '../support/files.mjs';
import { upTo } from '../support/values.mjs';

const day = (name, salt = 0) =>
  `${name}\n${[...'abcabd'].map((key, at) => `${key},${(at + salt + name.length) / 10}`).join('\n')}\n`;
const add = (a, b) => a + b;

/** Three files whose first line is their name, which `take` gives for each that a run has read. */
function setUp(shuffle, options = {}) {
  const { note, take } = newJournal();
  const start = applications();
  const folder = newFolder({ 2: day('two'), 3: day('three'), 4: day('four') });
  const build = (sc) => {
    const pairs = sc.textFile(folder).flatMap((line) => (line.includes(',') ? [line.split(',')] : note(line) && []));
    return shuffle(pairs.mapValues(Number), sc);
  };
  async function run(contextOptions) {
    const sc = await start(contextOptions);
    const result = await build(sc)
      .checkpoint({ name: 'job', incremental: true, ...options })
      .glom()
      .collect();
    const read = [...new Set(take())];
    expect(result).toEqual(await build(sc).glom().collect());
    take();
    return { read, said: sc.said() };
  }
  return { folder, run, saved: start.saved, store: diskStore({ dir: start.saved, durable: true }) };
}

test.each([
  ['reduceByKey', (pairs) => pairs.reduceByKey(add)],
  [
    'aggregateByKey',
    (pairs) =>
      pairs.aggregateByKey(
        [],
        (all, n) => [...all, n],
        (a, b) => [...a, ...b],
      ),
  ],
  ['groupByKey', (pairs) => pairs.groupByKey()],
  ['distinct', (pairs) => pairs.distinct()],
  ['repartition', (pairs) => pairs.repartition(2)],
  ['join', (pairs, sc) => pairs.join(sc.parallelize([['a', 1n]]))],
  ['two shuffles', (pairs) => pairs.reduceByKey(add).sortBy(([, sum]) => sum)],
  ['a join of two aggregations', (pairs) => pairs.reduceByKey(add).join(pairs.reduceByKey(Math.max, 2))],
])('before %s, a new, changed or removed file costs only its own map task', async (_, shuffle) => {
  const { folder, run } = setUp(shuffle);
  expect(await run()).toEqual({ read: ['four', 'three', 'two'], said: '' });
  writeFiles(folder, { 1: day('one') });
  expect(await run()).toEqual({
    read: ['one'],
    said: expect.stringMatching(/the input is new \(.*1\); [346] of [458] input/),
  });
  writeFiles(folder, { 3: day('three', 1) });
  expect((await run()).read).toEqual(['three']);
  rmSync(join(folder, '2'));
  expect(await run()).toEqual({ read: [], said: expect.stringMatching(/some input is gone \(.*2\)/) });
});

test('a change after the shuffle reads no input, and one to the combining function reads all', async () => {
  let [combine, scale] = [add, 1];
  const { run } = setUp((pairs) => ((by) => pairs.reduceByKey(combine).mapValues((n) => n * by))(scale));
  await run({ executors: 2 });
  scale = 2;
  expect((await run({ executors: 2 })).read).toEqual([]);
  combine = Math.max;
  expect((await run()).read).toHaveLength(3);
});

test('under a version, two shuffles of the same input keep their own output', async () => {
  const { folder, run } = setUp((pairs) => pairs.reduceByKey(add, 2).join(pairs.reduceByKey(Math.max, 2)), {
    version: 1,
  });
  await run();
  writeFiles(folder, { 1: day('one') });
  expect((await run()).read).toEqual(['one']);
});

test('kept output that is damaged is recomputed, and verify finds it', async () => {
  const { folder, run, saved, store } = setUp((pairs) => pairs.reduceByKey(add, 1));
  await run();
  flipByte(filesIn(saved).find((path) => path.includes('/partitions/00002')));
  expect((await verifyCheckpoints(store))[0].problems).toMatchObject([{ code: 'CHECKPOINT_DAMAGED' }]);
  writeFiles(folder, { 5: day('five') });
  expect(await run()).toEqual({
    read: ['five', 'four'],
    said: expect.stringMatching(/Shuffle output that the checkpoint .* had kept .* is missing or damaged/),
  });
});

test('prune keeps what the latest run would use, and removes the rest', async () => {
  const { folder, run, saved, store } = setUp((pairs) => pairs.reduceByKey(add, 1));
  await run();
  rmSync(join(folder, '2'));
  await run();
  // This one needs no shuffle at all.
  await run();
  expect((await listCheckpoints(store))[0].orphans.partitions).toBe(0);
  expect((await pruneCheckpoints(store, { keep: 1, orphans: true, graceMs: 0 })).partitions).toHaveLength(2);
  writeFiles(folder, { 5: day('five') });
  expect((await run()).read).toEqual(['five']);
  await pruneCheckpoints(store, { keep: 0, graceMs: 0 });
  expect(filesIn(saved)).toEqual([]);
});

/** Sums of twelve partitions and more, whose last bits depend on the order of adding. */
function history(options) {
  const start = applications(options);
  const build = (sc, days) =>
    sc
      .parallelize(days, days.length)
      .flatMap((n) => upTo(5).map((key) => [`key ${(key * n) % 7}`, 1 / (n + key + 1)]))
      .reduceByKey(add);
  async function run(days) {
    const sc = await start();
    const sums = build(sc, days);
    const result = await sums.glom().checkpoint({ name: 'job', incremental: true }).collect();
    const stages = sc
      .getJobs()[0]
      .stages.filter(({ name, status }) => name.startsWith('flatMap') && status === 'succeeded');
    expect(result).toEqual(await build(sc, days).glom().collect());
    return { sc, sums, result, mapTasks: stages.reduce((sum, { numTasks }) => sum + numTasks, 0) };
  }
  const damageMerged = async () => {
    const [{ manifests }] = await listCheckpoints(diskStore({ dir: start.saved, durable: true }));
    flipByte(join(start.saved, JSON.parse(readFileSync(manifests.at(-1).location, 'utf8')).body.mapOutputs.at(-1).key));
  };
  return { run, damageMerged };
}

test('the output of unchanged first partitions is read as one, and gives the same bits', async () => {
  const { run, damageMerged } = history();
  const mapTasks = async (days) => (await run(days)).mapTasks;
  expect([await mapTasks(upTo(12)), await mapTasks(upTo(13)), await mapTasks(upTo(14))]).toEqual([12, 2, 3]);
  // Once a partition among them has changed, those before it are merged.
  expect([await mapTasks([...upTo(10), 50]), await mapTasks([...upTo(10), 51])]).toEqual([11, 2]);
  await damageMerged();
  expect([await mapTasks([...upTo(10), 52]), await mapTasks([...upTo(10), 53])]).toEqual([11, 2]);
});

test('a shuffle that read merged output is repaired after its checkpoint is committed, even if that is damaged', async () => {
  const { run, damageMerged } = history({ executors: 1 });
  await run(upTo(12));
  const { sc, sums, result } = await run(upTo(13));
  await killAll(sc);
  expect(await sums.glom().collect()).toEqual(result);
  await damageMerged();
  await killAll(sc);
  expect(await sums.glom().collect()).toEqual(result);
});

test('a run that failed after its shuffle leaves partitions that the next one reuses', async () => {
  const { note, take } = newJournal();
  const start = applications({ maxTaskAttempts: 1 });
  const flags = newFolder();
  const finish = (index) => [index === 3 && filesIn(flags).length > 0 ? JSON.parse('down') : note(index)];
  const run = async (days) =>
    (await start())
      .parallelize(upTo(days), days)
      .map((n) => [n % 4, n])
      .reduceByKey(add, 4)
      .mapPartitionsWithIndex(finish)
      .checkpoint({ name: 'job', incremental: true })
      .collect();
  const order = await run(12);
  take();
  writeFiles(flags, { down: '' });
  await expect(run(24)).rejects.toThrow(/down/);
  const finished = take();
  rmSync(join(flags, 'down'));
  expect([await run(24), finished.length > 0, [...finished, ...take()].sort()]).toEqual([order, true, [...'0123']]);
});

test('output that holds a result of onError is not kept', async () => {
  const { note, take } = newJournal();
  const start = applications();
  const flags = newFolder({ down: '' });
  const call = async (n) =>
    n === 1 && filesIn(flags).length > 0 ? Promise.reject(new Error('down')) : ['all', note(n)];
  const run = async () =>
    (await start())
      .range(0, 3, 1, 3)
      .mapAsync(call, { onError: () => ['all', 100] })
      .reduceByKey(add, 1)
      .checkpoint({ name: 'job', incremental: true })
      .collect();
  expect([await run(), take()]).toEqual([[['all', 102]], ['0', '2']]);
  rmSync(join(flags, 'down'));
  expect([await run(), take()]).toEqual([[['all', 3]], ['1']]);
});

test('CSV files whose output is kept are not scanned again', async () => {
  const start = applications();
  const folder = newFolder({ a: 'k\n"a\nb"\n"a\nb"\n' });
  const scans = async () => {
    const sc = await start();
    const counts = sc
      .csvFile(folder, { splitBytes: 4 })
      .map(({ k }) => [k, 1])
      .reduceByKey(add, 1);
    expect((await counts.checkpoint({ name: 'job', incremental: true }).first())[1]).toBe(2);
    return sc.getJobs()[0].stages.find(({ name }) => name.startsWith('scan')).numTasks;
  };
  expect(await scans()).toBe(3);
  writeFiles(folder, { b: 'k\nc\nc\n' });
  expect(await scans()).toBe(1);
});

test('an incremental checkpoint needs a name', async () => {
  const sc = await applications()();
  expect(() => sc.range(3).checkpoint({ incremental: true })).toThrow(/needs a name/);
});
