// What mapAsync and mapBatches do when calls fail or never end.
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { newContext, storageOf } from '../support/context.mjs';
import { newFolder, newJournal } from '../support/files.mjs';
import { failureOf, upTo } from '../support/values.mjs';

const never = () => new Promise(() => {});
/** One call never ends and another fails. */
const troubled = (hangsAt, failsAt) => async (n) => {
  if (n === failsAt) throw new Error(`refused ${n}`);
  return n === hangsAt ? never() : n;
};
const passOn = (records) => records;

test.each([
  ['count', (rdd) => rdd.count()],
  ['collect', (rdd) => rdd.collect()],
  ['a take that reaches it', (rdd) => rdd.filter(() => true).take(2)],
  ['a shuffle', (rdd) => rdd.repartition(2).first()],
  ['a cache', (rdd) => rdd.cache().count()],
  ['glom', (rdd) => rdd.glom().first()],
  ['further calls', (rdd) => rdd.mapBatches(async (batch) => batch).count()],
  ['for await', (rdd) => rdd[Symbol.asyncIterator]().next()],
])('a failed call fails %s without waiting for an earlier one', async (_, action) => {
  const sc = await newContext();
  const { code, cause } = await failureOf(action(sc.range(0, 4, 1, 1).mapAsync(troubled(0, 1))));
  expect([code, cause.message]).toEqual(['USER_CODE', 'refused 1']);
});

test('a failure does not wait for the calls of another step', async () => {
  const sc = await newContext();
  const numbers = () => sc.range(0, 9, 1, 1);
  const failsLater = (n) => (n === 3 ? setTimeout(50).then(() => Promise.reject(new Error('refused 3'))) : n);
  const throwsAt3 = (n) => (n === 3 ? JSON.parse('refused 3') : n);
  const jobs = [
    numbers().mapAsync(failsLater).foreach(never),
    numbers().mapAsync(failsLater).mapAsync(never, { concurrency: 1 }).count(),
    numbers().map(throwsAt3).mapAsync(never).count(),
    numbers().mapAsync(troubled(4)).mapAsync(failsLater).count(),
    numbers().mapAsync(troubled(4)).cache().mapAsync(failsLater).count(),
  ];
  for (const error of await Promise.all(jobs.map(failureOf))) expect(error.message).toContain('refused 3');
});

test('take succeeds when calls beyond its records fail or never end', async () => {
  const sc = await newContext();
  const numbers = (partitions) => sc.range(0, 12, 1, partitions);
  const slowFirst = async (n) => (n === 0 ? setTimeout(100, n) : troubled(-1, 2)(n));
  const takes = [
    [numbers(1).mapAsync(slowFirst), 2],
    [numbers(1).mapAsync(troubled(2, 3)).cache(), 2],
    [numbers(1).mapAsync(troubled(2), { concurrency: 1 }), 2],
    [numbers(1).mapAsync(troubled(2)).mapAsync(troubled()), 2],
    // The second wave asks each of three partitions for two records, and needs only those of the first.
    [numbers(4).mapAsync(troubled(9, 6)), 5],
    [numbers(4).mapAsync(troubled(6)), 5],
    // It asks each for three, and needs one of the partition that fails on its second.
    [numbers(6).mapAsync(troubled(-1, 5)), 5],
    [numbers(6).map((n) => (n === 5 ? JSON.parse('') : n)), 5],
  ];
  for (const [rdd, count] of takes) expect(await rdd.take(count)).toEqual(upTo(count));
  expect((await failureOf(numbers(6).mapAsync(troubled(4, 5)).take(6))).cause.message).toBe('refused 5');
  expect((await failureOf(numbers(6).mapAsync(troubled(6, 2)).take(6))).cause.message).toBe('refused 2');
});

test('for await gives the partitions before one that fails, and may stop short of it', async () => {
  const sc = await newContext();
  const rdd = sc.range(0, 4, 1, 4).mapAsync(async (n) => (n === 0 ? setTimeout(100, n) : troubled(-1, 2)(n)));
  const read = async (records, most) => {
    for await (const record of rdd) if (records.push(record) === most) break;
    return records;
  };
  expect(await read([], 2)).toEqual([0, 1]);
  const records = [];
  expect([(await failureOf(read(records))).cause.message, records]).toEqual(['refused 2', [0, 1]]);
});

test('a failure that a function of partitions may never reach is a warning while it waits', async () => {
  const sc = await newContext();
  const controller = new AbortController();
  const calls = sc.range(0, 2, 1, 1).mapAsync(troubled(0, 1));
  const job = failureOf(calls.mapPartitions(passOn).count({ signal: controller.signal }));
  await expect
    .poll(() => sc.warnings)
    .toEqual([{ code: 'FAILURE_PENDING', message: expect.stringMatching(/mapAsync.*refused 1/) }]);
  controller.abort();
  await job;
});

test('a call beyond the records of take is not tried again', async () => {
  const sc = await newContext();
  const { note, read } = newJournal();
  const call = async (n) => (n === 0 ? setTimeout(20, n) : Promise.reject(new Error(note(n))));
  await sc.range(0, 2, 1, 1).mapAsync(call, { retries: 20 }).first();
  const calls = read().length;
  await setTimeout(800);
  expect(read()).toHaveLength(calls);
});

test('the partition that a failing task was storing is finished, so its calls are not made again', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const slowly = (n) => setTimeout(75, note(n));
  const paid = sc.range(0, 20, 1, 1).mapAsync(slowly, { concurrency: 1 }).cache();
  await failureOf(paid.map((n) => (n === 1 ? JSON.parse('') : n)).count());
  expect(take()).toEqual(upTo(20).map(String));
  expect(sc.warnings.map(({ code }) => code)).toEqual(['FAILURE_PENDING']);
});

test('take stores a partition that it touched, whatever stops reading it on the way', async () => {
  const sc = await newContext();
  const paid = sc
    .range(0, 20, 1, 1)
    .mapAsync((n) => setTimeout(10, n), { concurrency: 1 })
    .cache();
  const firstOnly = async function* (records) {
    for await (const n of records) return yield n;
  };
  expect(await paid.mapPartitions(firstOnly).mapAsync(String).take(1)).toEqual(['0']);
  expect(storageOf(sc, paid).numCachedPartitions).toBe(1);
});

test.each([
  ['a cache that its body has filled', (rdd) => rdd.cache().count()],
  ['a checkpoint that its body has written', (rdd) => rdd.checkpoint().count()],
  ['a checkpoint that its body has asked for', (rdd) => rdd.checkpoint()],
])('a loop over an RDD goes on through %s', async (_, store) => {
  const sc = await newContext();
  await sc.setCheckpointDir(newFolder());
  const { note, read } = newJournal();
  const rdd = sc.range(0, 20, 1, 20).map(note);
  const records = [];
  for await (const n of rdd) if (records.push(n) === 1) await store(rdd);
  expect(records).toEqual(upTo(20));
  // Those that were computed ahead of the reader, before anything was stored, are computed twice.
  expect(read().length).toBeLessThanOrEqual(23);
});
