// Quick tasks reach an executor several at a time, which must not show.
import { readFileSync } from 'node:fs';
import { taskContext } from 'afterglow-rdd';
import { expect, test } from 'vitest';
import { lastTasks, newContext, testWithExecutors } from '../support/context.mjs';
import { newJournal } from '../support/files.mjs';
import { failureOf, spin, upTo } from '../support/values.mjs';

const TASKS = 400;

test('each of many quick tasks runs once, as itself, and is shown and counted once', async () => {
  const sc = await newContext();
  const [mapped, visited] = [sc.accumulator(0), sc.accumulator(0)];
  const rdd = sc.range(0, TASKS, 1, TASKS).map((n) => {
    mapped.add(n);
    if (n % 50 === 49) spin(15);
    return [n, taskContext().partition, taskContext().attempt];
  });
  expect(await rdd.collect()).toEqual(upTo(TASKS).map((n) => [n, n, 0]));
  const tasks = lastTasks(sc).toSorted((a, b) => a.partition - b.partition);
  expect(tasks).toMatchObject(upTo(TASKS).map((partition) => ({ partition, status: 'succeeded', inputRecords: 1 })));
  expect(tasks.filter(({ partition, durationMs }) => durationMs < (partition % 50 === 49 ? 14 : 0))).toEqual([]);

  await rdd.foreach(([n]) => visited.add(n));
  expect([mapped.value, visited.value]).toEqual([79_800, 79_800]);
});

test('a quick task that fails is tried again without its neighbours', async () => {
  const sc = await newContext();
  const failOnce = (n) => (n % 90 === 89 && taskContext().attempt === 0 ? JSON.parse('{') : taskContext().attempt);
  const attempts = await sc.range(0, TASKS, 1, TASKS).map(failOnce).collect();
  expect(attempts).toEqual(upTo(TASKS).map((n) => (n % 90 === 89 ? 1 : 0)));
});

test('quick tasks that need the same uncomputed partitions compute each once', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const side = sc.range(0, 20, 1, 20).map(note).cache();
  expect(await side.cartesian(side).count()).toBe(400);
  expect(take()).toEqual(upTo(20).map(String));
});

testWithExecutors('a task that always ends its executor is the one to be named, after four attempts', async () => {
  const sc = await newContext();
  const rdd = sc.range(0, TASKS, 1, TASKS).map((n) => (n === 300 ? process.exit(1) : n));
  expect(await failureOf(rdd.count())).toMatchObject({
    code: 'EXECUTOR_LOST',
    message: expect.stringMatching(/partition 300 .*4 attempts/),
  });
});

test('a task that fails aborts its own signal, and not those of tasks that succeeded', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  await sc.range(0, TASKS, 1, TASKS).foreach((n) => {
    const { signal, attempt } = taskContext();
    signal.addEventListener('abort', () => note(n));
    if (n % 90 === 89 && attempt === 0) throw new Error('once');
  });
  expect(take()).toEqual(['89', '179', '269', '359']);
});

testWithExecutors('a task that ends its executor is also the one to be named when it has one attempt', async () => {
  const sc = await newContext({ maxTaskAttempts: 1 });
  const rdd = sc.range(0, TASKS, 1, TASKS).map((n) => (n === 300 ? process.exit(1) : n));
  expect((await failureOf(rdd.count())).message).toContain('partition 300 ');
});

testWithExecutors('every attempt that was lost with an executor is shown', async () => {
  const sc = await newContext();
  const rdd = sc.range(0, TASKS, 1, TASKS).map((n) => (n === 300 && taskContext().attempt === 0 ? process.exit(1) : n));
  expect(await rdd.count()).toBe(TASKS);
  const tasks = lastTasks(sc);
  const partitionsOf = (some) => some.map(({ partition }) => partition).sort((a, b) => a - b);
  const failed = partitionsOf(tasks.filter(({ status }) => status === 'failed'));
  expect(failed).toContain(300);
  expect(failed).toEqual(partitionsOf(tasks.filter(({ attempt }) => attempt > 0)));
});

testWithExecutors('slow tasks that come last, after many quick ones, run side by side', async () => {
  const sc = await newContext();
  const { note, path } = newJournal();
  const meet = (n) => {
    if (n < TASKS - 2) return;
    note('here');
    while (readFileSync(path, 'utf8') !== 'here\nhere\n') spin(5);
  };
  await sc.range(0, TASKS, 1, TASKS).foreach(meet);
  const last = lastTasks(sc).filter(({ partition }) => partition >= TASKS - 2);
  expect(new Set(last.map(({ executorId }) => executorId)).size).toBe(2);
});
