import { diskStore, taskContext } from 'afterglow-rdd';
import { expect, test } from 'vitest';
import { executorIds, lastTasks, newContext, runtime, testWithExecutors, total } from '../support/context.mjs';
import { filesIn, flipByte, newFolder, newJournal } from '../support/files.mjs';
import { failureOf, spin, upTo } from '../support/values.mjs';

const add = (a, b) => a + b;
const stageStatuses = (sc) =>
  sc
    .getJobs()
    .at(-1)
    .stages.map(({ status }) => status);

/** On a cluster, shuffle output is in the exchange store and not with the executors. */
const testWithLocalOutput = runtime === 'threads' ? test : () => {};

test('keys are equal by value, and a Map of results looks them up so', async () => {
  const sc = await newContext();
  const keys = [
    [1, 'a'],
    [1, 'a'],
    { x: 1, y: 2 },
    { y: 2, x: 1 },
    1,
    '1',
    1n,
    0,
    -0,
    Number.NaN,
    Number.NaN,
    new Date(5),
    new Date(5),
    null,
    undefined,
  ];
  const counts = await sc
    .parallelize(keys, 5)
    .map((key) => [key, 1])
    .reduceByKey(add)
    .collectAsMap();
  expect(keys.map((key) => counts.get(key))).toEqual([2, 2, 2, 2, 1, 1, 1, 2, 2, 2, 2, 2, 2, 1, 1]);
  expect(await sc.parallelize(keys).countByValue()).toEqual(counts);
  expect([counts.size, counts.has([1, 'b'])]).toEqual([10, false]);
});

test('a key goes to the same partition in every release', { timeout: 180_000 }, async () => {
  const sc = await newContext();
  const keys = ['a', 'afterglow', 7, 0.5, true, null, [1, 'a'], { x: 1 }, new Date(0), 9n];
  const placed = await sc
    .parallelize(keys)
    .keyBy((key) => key)
    .partitionBy(1000)
    .mapValues(() => taskContext().partition)
    .collectAsMap();
  expect(keys.map((key) => placed.get(key))).toMatchInlineSnapshot(`
    [
      857,
      308,
      330,
      945,
      615,
      1,
      327,
      70,
      0,
      447,
    ]
  `);
});

test('joins, set operations and aggregations give the answers of Spark', async () => {
  const sc = await newContext();
  const left = sc.parallelize(
    [
      ['a', 1],
      ['b', 2],
      ['a', 3],
    ],
    2,
  );
  const right = sc.parallelize(
    [
      ['a', 'x'],
      ['c', 'y'],
    ],
    3,
  );
  const sorted = (rdd) => rdd.sortByKey().collect();
  const both = [
    ['a', [1, 'x']],
    ['a', [3, 'x']],
  ];
  expect(await sorted(left.join(right))).toEqual(both);
  expect(await sorted(left.leftOuterJoin(right))).toEqual([...both, ['b', [2, undefined]]]);
  expect(await sorted(left.rightOuterJoin(right))).toEqual([...both, ['c', [undefined, 'y']]]);
  expect(await left.fullOuterJoin(right).count()).toBe(4);
  expect(await left.subtractByKey(right).collect()).toEqual([['b', 2]]);
  expect(await left.cogroup(right).lookup('a')).toEqual([[[1, 3], ['x']]]);
  expect(await sorted(left.foldByKey(10, add))).toEqual([
    ['a', 24],
    ['b', 12],
  ]);
  expect(
    await sorted(
      left.aggregateByKey(
        [],
        (list, n) => list.push(n) && list,
        (a, b) => a.concat(b),
      ),
    ),
  ).toEqual([
    ['a', [1, 3]],
    ['b', [2]],
  ]);
  expect(await left.keys().intersection(right.keys()).collect()).toEqual(['a']);
  expect(
    await left
      .keys()
      .subtract(sc.parallelize(['b']))
      .collect(),
  ).toEqual(['a', 'a']);
  expect(await left.values().cartesian(right.values()).count()).toBe(6);
  expect(await left.values().zipWithIndex().collect()).toEqual([
    [1, 0],
    [2, 1],
    [3, 2],
  ]);
  expect(await left.values().stats()).toMatchObject({ count: 3, sum: 6, mean: 2, min: 1, max: 3, sampleVariance: 1 });
  expect([await left.top(1, ([, n]) => n), await left.values().takeOrdered(2)]).toEqual([[['a', 3]], [1, 2]]);
});

test('folds start from a copy of their zero in each partition, and the small actions give the answers of Spark', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const numbers = sc.range(0, 4, 1, 2);
  const zero = [];
  const append = (list, item) => list.push(item) && list;
  expect([await numbers.aggregate(zero, append, append), zero]).toEqual([
    [
      [0, 1],
      [2, 3],
    ],
    [],
  ]);
  expect([await numbers.fold(10, add), await numbers.mean(), await numbers.getNumPartitions()]).toEqual([36, 1.5, 2]);
  expect([await numbers.isEmpty(), await numbers.filter((n) => n > 3).isEmpty()]).toEqual([false, true]);
  expect(await numbers.mapPartitionsWithIndex((index) => [index]).collect()).toEqual([0, 1]);
  await numbers.foreachPartition(async (records) => {
    for await (const n of records) note(`${n} in ${taskContext().partition}`);
  });
  expect(take()).toEqual(['0 in 0', '1 in 0', '2 in 1', '3 in 1']);
});

test('later jobs skip the stages whose output exists', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const sums = sc
    .range(0, 6, 1, 3)
    .map((n) => [note(n) % 2, n])
    .reduceByKey(add);
  await Promise.all([sums.count(), sums.count()]);
  expect(await sums.values().sum()).toBe(15);
  expect([take().length, stageStatuses(sc)]).toEqual([6, ['skipped', 'succeeded']]);
});

test('a partitioner survives mapValues, filter and caching, so a join shuffles only its other side', async () => {
  const sc = await newContext();
  const pairs = sc.range(0, 100, 1, 3).keyBy((n) => n);
  const placed = pairs
    .partitionBy(4)
    .mapValues(String)
    .filter(([key]) => key < 50)
    .cache();
  await placed.count();
  const written = () =>
    sc
      .getJobs()
      .at(-1)
      .stages.filter(({ tasks }) => total(tasks, 'shuffleWriteBytes') > 0).length;
  expect([await placed.join(pairs).count(), written()]).toEqual([50, 1]);
  expect([
    await placed
      .join(placed.mapValues(Number))
      .reduceByKey((a) => a)
      .count(),
    written(),
  ]).toEqual([50, 0]);
  expect([await placed.lookup(7), lastTasks(sc).length]).toEqual([['7'], 1]);
});

test('sorts, joins and aggregations that spill give exactly what they give in memory, in the same order', async () => {
  const run = async (budget) => {
    const sc = await newContext({ budget });
    const pairs = sc.range(0, 40_000, 1, 3).map((n) => [`key ${(n * 7919) % 15_000}`, 1 / (n + 1)]);
    const results = [];
    for (const rdd of [
      pairs.reduceByKey(add, 2),
      pairs.groupByKey(2),
      pairs.join(
        pairs.filter(([, n]) => n > 1e-4),
        2,
      ),
      pairs.sortByKey(false, 2),
    ]) {
      results.push({ records: JSON.stringify(await rdd.collect()), spilled: total(lastTasks(sc), 'spilledBytes') > 0 });
    }
    await sc.stop();
    return results;
  };
  const [roomy, tight] = [await run('256MiB'), await run('64KiB')];
  expect([...roomy, ...tight].map(({ spilled }) => spilled)).toEqual([
    false,
    false,
    false,
    false,
    true,
    true,
    true,
    true,
  ]);
  expect(tight.map(({ records }, index) => records === roomy[index].records)).toEqual([true, true, true, true]);
});

testWithLocalOutput('only the shuffle output of a dead executor is recomputed', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const sums = sc
    .range(0, 8, 1, 8)
    .map((n) => spin(20) ?? [note(n) % 2, n])
    .reduceByKey(add, 2);
  await sums.count();
  take();
  const [victim] = executorIds(sc);
  const lost = sc.getJobs()[0].stages[0].tasks.filter(({ executorId }) => executorId === victim);
  await sc.killExecutor(victim);
  expect(await sums.values().sum()).toBe(28);
  expect(take()).toEqual(lost.map(({ partition }) => `${partition}`).sort());
});

testWithExecutors('a reducer that takes its executor with it loses and repeats no record', async () => {
  const sc = await newContext();
  const dying = (n) => (taskContext().partition === 2 && taskContext().attempt === 0 ? process.exit(1) : n);
  expect((await sc.range(0, 1000, 1, 6).repartition(4).map(dying).collect()).sort((a, b) => a - b)).toEqual(upTo(1000));
});

testWithLocalOutput('damaged shuffle output is recomputed', async () => {
  const dir = newFolder();
  const sc = await newContext({ budget: 0, stores: { disk: diskStore({ dir }) } });
  const groups = sc.range(0, 9000, 1, 3).groupBy((n) => n % 10, 2);
  const before = await groups.collect();
  const pages = filesIn(dir).filter((path) => !path.endsWith('.json'));
  expect(pages.length).toBeGreaterThan(0);
  for (const path of pages) flipByte(path);
  expect(await groups.collect()).toEqual(before);
});

testWithLocalOutput('if lost output comes out differently, all that was made from it starts again', async () => {
  const sc = await newContext();
  const scatter = () =>
    sc
      .range(0, 600, 1, 6)
      .map((n) => spin(0.2) ?? [Math.random(), n])
      .partitionBy(6)
      .values()
      .map((n) => spin(0.2) ?? n);
  const cached = scatter().cache();
  await cached.count();
  await sc.killExecutor(executorIds(sc)[0]);
  expect((await cached.collect()).sort((a, b) => a - b)).toEqual(upTo(600));
  expect(sc.warnings.map(({ code }) => code)).toEqual(['NONDETERMINISTIC']);

  const stream = async () => {
    let killed = false;
    for await (const _ of scatter()) {
      if (!killed) await sc.killExecutor(executorIds(sc)[0]);
      killed = true;
    }
  };
  expect((await failureOf(stream())).code).toBe('NONDETERMINISTIC');
});

test('bad keys, unequal zips and empty reductions are clear errors', async () => {
  const sc = await newContext();
  const numbers = sc.range(0, 4, 1, 2);
  const none = sc.parallelize([], 2);
  const failures = [
    [
      numbers
        .keyBy((n) => new Set([n]))
        .groupByKey()
        .count(),
      'INVALID_KEY',
      /Set.*cannot be a key/,
    ],
    [numbers.sortBy((n) => (n % 2 ? `${n}` : n)).count(), 'INVALID_KEY', /Cannot compare/],
    [numbers.map((n) => ({ n })).max(), 'INVALID_KEY', /Cannot compare/],
    [numbers.reduceByKey(add).count(), 'INVALID_RECORD', /pair.*keyBy/],
    [numbers.map(String).sum(), 'INVALID_RECORD', /number/],
    [numbers.flatMap(() => undefined).count(), 'INVALID_RECORD', /flatMap.*iterable/],
    [numbers.zip(sc.range(0, 4, 1, 3)).count(), 'ZIP_MISMATCH', /2 and 3/],
    [numbers.zip(numbers.filter(Boolean)).count(), 'ZIP_MISMATCH', /same number of records/],
    [none.reduce(add), 'EMPTY_RDD', /empty.*fold/],
    [none.min(), 'EMPTY_RDD', /empty/],
  ].map(([work, code, message]) =>
    expect(work).rejects.toMatchObject({ code, message: expect.stringMatching(message) }),
  );
  await Promise.all(failures);
});
