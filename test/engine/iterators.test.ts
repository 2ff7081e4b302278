import { taskContext } from 'afterglow-rdd';
import { describe, expect, test } from 'vitest';
import { newContext } from '../support/context.mjs';
import { newJournal } from '../support/files.mjs';
import { failureOf, spin } from '../support/values.mjs';

const never = () => new Promise(() => {});

/** Endless rows from an iterator that notes when it is opened and closed, as a database's cursor would. */
function cursorOf(note) {
  return function* rows() {
    note('open');
    try {
      for (let n = 0; ; n++) yield spin(0.1) ?? n;
    } finally {
      note(`closed in partition ${taskContext().partition}`);
    }
  };
}

describe.each([
  ['flatMap', (one, rows) => one.flatMap(rows)],
  ['flatMapValues', (one, rows) => one.keyBy(String).flatMapValues(rows).values()],
  ['mapPartitions', (one, rows) => one.mapPartitions(rows)],
])('the iterator of %s', (_, expand) => {
  async function start() {
    const sc = await newContext({ maxTaskAttempts: 1 });
    const journal = newJournal();
    return { ...journal, sc, rows: expand(sc.range(0, 1), cursorOf(journal.note)) };
  }
  const ONCE = ['closed in partition 0', 'open'];

  test('is closed once by the time that take or an error has ended the job', async () => {
    const { rows, take } = await start();
    const fail = (n) => (n === 5 ? JSON.parse('') : n);
    const firstOnly = async (records) => [(await records[Symbol.asyncIterator]().next()).value];
    const actions = [
      () => rows.take(3),
      () => rows.mapAsync(async (n) => n).take(3),
      () => rows.mapPartitions(firstOnly).count(),
      () => rows.foreachPartition(firstOnly),
      () => failureOf(rows.map(fail).count()),
      () => failureOf(rows.mapAsync(fail).count()),
      () => failureOf(rows.foreach(fail)),
      () => failureOf(rows.reduceByKey(Math.max).count()),
    ];
    for (const action of actions) {
      await action();
      expect(take(), String(action)).toEqual(ONCE);
    }
  });

  test('is closed when the job is cancelled, also if a later step is waiting for ever', async () => {
    const { sc, rows, read, take } = await start();
    const actions = [
      (options) => rows.count(options),
      (options) => rows.foreach(never, options),
      (options) => rows.mapAsync(never).count(options),
      (options) => rows.foreachPartition((records) => records[Symbol.asyncIterator]().next().then(never), options),
      (options) => rows.zip(sc.range(0, 1).mapPartitions(never)).count(options),
      (options) => rows.cache().foreach(never, options),
    ];
    for (const action of actions) {
      const controller = new AbortController();
      const job = failureOf(action({ signal: controller.signal }));
      await expect.poll(read).toEqual(['open']);
      controller.abort();
      await job;
      await expect.poll(() => read().length).toBe(2);
      expect(take(), String(action)).toEqual(ONCE);
    }
  });
});

test('nested iterators close innermost first, and one that fails to close fails the job', async () => {
  const sc = await newContext({ maxTaskAttempts: 1 });
  const { note, read } = newJournal();
  const endless = (onClose) => () => ({
    [Symbol.iterator]: () => ({ next: () => ({ done: false, value: 1 }), return: () => ({ value: onClose() }) }),
  });
  const outer = sc.range(0, 1).flatMap(endless(() => note('outer')));
  await outer.flatMap(endless(() => note('inner'))).first();
  expect(read()).toEqual(['inner', 'outer']);
  const { code, cause } = await failureOf(outer.flatMap(endless(() => JSON.parse(''))).first());
  expect([code, cause.name, read().at(-1)]).toEqual(['USER_CODE', 'SyntaxError', 'outer']);
});

test('a function that outlives its cancelled task never takes a part of a partition for the whole', async () => {
  const sc = await newContext();
  const { note, read } = newJournal();
  const controller = new AbortController();
  const write = async (records) => {
    const { signal } = taskContext();
    try {
      for await (const n of records) {
        if (n > 0) continue;
        note('begun');
        await new Promise((resolve) => signal.addEventListener('abort', () => setTimeout(resolve, 50)));
      }
      note('committed');
    } catch {
      note('rolled back');
    }
  };
  const job = failureOf(sc.range(0, 5000, 1, 1).foreachPartition(write, { signal: controller.signal }));
  await expect.poll(read).toEqual(['begun']);
  controller.abort();
  await job;
  await expect.poll(read).toEqual(['begun', 'rolled back']);
});
