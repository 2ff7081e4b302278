// `sc.on` hears what the monitor records.
import { setTimeout } from 'node:timers/promises';
import { taskContext } from 'afterglow-rdd';
import { expect, test } from 'vitest';
import { executorIds, newContext, testWithExecutors } from '../support/context.mjs';
import { hear } from '../support/events.mjs';
import { newJournal } from '../support/files.mjs';
import { failureOf } from '../support/values.mjs';

const OF_JOBS = ['jobStart', 'taskEnd', 'stageEnd', 'jobEnd'];
const endings = (events) => events.map(({ event, status }) => [event, status].join(' ').trim());

test("a job's events arrive in order before its action resolves, and agree with getJobs", async () => {
  const sc = await newContext();
  const heard = hear(sc, ...OF_JOBS);
  const counts = sc.range(0, 100, 1, 2).keyBy(Boolean).groupByKey(1);
  await counts.count();

  const [{ id: jobId, name, durationMs, stages }] = sc.getJobs();
  expect(heard.splice(0)).toMatchObject([
    { event: 'jobStart', jobId, name },
    { event: 'taskEnd', jobId, stageId: stages[0].id, status: 'succeeded', inputRecords: 50 },
    { event: 'taskEnd', jobId, stageId: stages[0].id, status: 'succeeded', inputRecords: 50 },
    { event: 'stageEnd', jobId, stageId: stages[0].id, numTasks: 2 },
    { event: 'taskEnd', jobId, stageId: stages[1].id, ...stages[1].tasks[0] },
    { event: 'stageEnd', jobId, stageId: stages[1].id, status: 'succeeded' },
    { event: 'jobEnd', jobId, name, status: 'succeeded', durationMs },
  ]);
  await counts.count();
  expect(endings(heard)).toEqual([
    'jobStart',
    'stageEnd skipped',
    'taskEnd succeeded',
    'stageEnd succeeded',
    'jobEnd succeeded',
  ]);
});

test.each([
  ['a grouping', (pairs) => pairs.groupByKey(2), 100],
  ['an aggregation, which has combined them', (pairs) => pairs.reduceByKey(Math.max, 2), 10],
  ['a sort', (pairs) => pairs.sortByKey(true, 2), 100],
  ['a join', (pairs) => pairs.join(pairs, 2), 200],
  ['a repartition', (pairs) => pairs.repartition(3), 100],
])('tasks count the records that they read from the shuffle of %s', async (_, shuffled, records) => {
  const sc = await newContext();
  const heard = hear(sc, 'taskEnd');
  await shuffled(sc.range(0, 100, 1, 2).keyBy((n) => n % 5)).collect();
  expect(heard.reduce((sum, task) => sum + task.shuffleReadRecords, 0)).toBe(records);
});

test('a job that fails or is cancelled ends each task and stage once, before it rejects', async () => {
  const sc = await newContext({ maxTaskAttempts: 2 });
  const heard = hear(sc, ...OF_JOBS);
  const failing = sc.range(0, 1, 1, 1).map(() => JSON.parse('{'));
  await failureOf(failing.count());
  expect(heard.at(-1)).toMatchObject({ error: /JSON/, errorSite: expect.stringMatching(/^events\.test\.ts:\d+$/) });
  expect(endings(heard.splice(0))).toEqual([
    'jobStart',
    'taskEnd failed',
    'taskEnd failed',
    'stageEnd failed',
    'jobEnd failed',
  ]);

  const { note, waitFor } = newJournal();
  const waiting = sc.range(0, 1, 1, 1).mapAsync((n) => setTimeout(60_000, note(n), { signal: taskContext().signal }));
  const cancelled = failureOf(waiting.count());
  await waitFor('0');
  sc.cancelAllJobs();
  await cancelled;
  const expected = ['jobStart', 'taskEnd cancelled', 'stageEnd cancelled', 'jobEnd cancelled'];
  expect(endings(heard)).toEqual(expected);
  await expect.poll(() => sc.getExecutorDetails().some(({ activeTasks }) => activeTasks > 0)).toBe(false);
  expect(endings(heard)).toEqual(expected);
});

test('a listener that throws or rejects costs one warning, and neither the job nor the other listeners', async () => {
  const sc = await newContext();
  sc.on('taskEnd', () => JSON.parse('{'));
  sc.on('jobEnd', () => Promise.reject(new Error('the dashboard is down')));
  sc.on('warning', () => JSON.parse('['));
  const heard = hear(sc, 'taskEnd', 'jobEnd');

  expect([await sc.range(0, 3, 1, 3).sum(), await sc.range(0, 4, 1, 1).sum()]).toEqual([3, 6]);

  expect(heard).toHaveLength(6);
  expect(sc.warnings).toEqual(
    [/taskEnd failed: .*JSON/, /warning failed/, /jobEnd failed: the dashboard is down/].map((text) => ({
      code: 'LISTENER_FAILED',
      message: expect.stringMatching(text),
    })),
  );
});

test('a listener can change no history, may start a job, and hears nothing after off', async () => {
  const sc = await newContext();
  const sums: Promise<number>[] = [];
  const once = () => {
    sc.off('jobEnd', once);
    sums.push(sc.range(0, 5).sum());
  };
  sc.on('jobEnd', once).on('stageEnd', (stage) => stage.rddIds.splice(0));
  const numbers = sc.range(0, 3);
  await numbers.count();

  expect([await sums[0], sums.length]).toEqual([10, 1]);
  expect(sc.getJobs()[0].stages[0].rddIds).toEqual([numbers.id]);
});

test('a name that is no event, or a listener that is no function, is refused', async () => {
  const sc = await newContext();
  expect(() => sc.on('jobFinished', () => {})).toThrow(/jobStart.*jobEnd.*jobFinished/);
  expect(() => sc.on('jobEnd')).toThrow(/listener must be a function/);
});

test('evictions say whether the block is gone, and warnings are heard as onWarning hears them', async () => {
  const sc = await newContext({ budget: '250KiB' });
  const heard = hear(sc, 'blockEvicted', 'warning');
  const filled = async (level) => {
    const rdd = sc.range(0, 4, 1, 4).map((n) => Buffer.alloc(100_000, n));
    await rdd.persist(level).count();
    return rdd;
  };
  const rdds = [await filled('MEMORY_AND_DISK'), await filled('MEMORY_ONLY'), await filled('MEMORY_ONLY')];
  const evicted = heard.filter(({ event }) => event === 'blockEvicted');

  for (const { rddId, isGone } of evicted) expect(isGone).toBe(rddId !== rdds[0].id);
  expect(new Set(evicted.map(({ isGone }) => isGone))).toEqual(new Set([true, false]));
  expect(evicted).toHaveLength(sc.getRDDStorageDetails().reduce((sum, { evictions }) => sum + evictions, 0));
  expect(heard.filter(({ event }) => event === 'warning')).toMatchObject(sc.warnings);
});

testWithExecutors('a lost executor is heard with its reason, and one that stops with the context is not', async () => {
  const sc = await newContext();
  const heard = hear(sc, 'executorLost');
  const [executorId] = executorIds(sc);
  await sc.killExecutor(executorId);
  const dying = sc.range(0, 1, 1, 1).map(() => taskContext().attempt === 0 && process.exit(7));
  await dying.count();
  await sc.stop();

  expect(heard).toMatchObject([
    { executorId, reason: 'it was ended by killExecutor()' },
    { reason: expect.stringContaining('7') },
  ]);
});
