import { appendFileSync, mkdtempSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, jest, test } from '@jest/globals';
import { AfterglowError, createContext, taskContext } from 'afterglow-rdd';
import _ from 'lodash';
import { z } from 'zod';
import { nextCall, Sale, taxed } from './helper.js';

export function describeJobs(executors) {
  const warnings = [];
  let sc;
  beforeAll(async () => {
    sc = await createContext({ executors, maxTaskAttempts: 1, onWarning: (warning) => warnings.push(warning) });
    await sc.setCheckpointDir(`checkpoints-${executors}`);
  });
  afterAll(async () => {
    await sc.stop();
    expect(warnings.filter(({ code }) => code !== 'REUSE')).toStrictEqual([]);
  });

  test('an error has its class, file and line', async () => {
    const failing = sc.range(0, 1).map(() => {
      throw new RangeError('no');
    });
    const error = await failing.count().catch((failure) => failure);
    expect(error).toBeInstanceOf(AfterglowError);
    expect(error.cause).toBeInstanceOf(RangeError);
    expect(error.message).toMatch(/jobs\.[jt]s:22\b/);
    expect(error.cause.stack.split('\n')[1]).toMatch(/jobs\.[jt]s:23:/);
  });

  test("an error of Node's arrives with its code", async () => {
    const failing = sc.range(0, 1).map(() => readFileSync('absent'));
    const { cause, message } = await failing.count().catch((failure) => failure);
    expect(cause).toBeInstanceOf(Error);
    expect(cause.code).toBe('ENOENT');
    expect(message).not.toContain('errno');
  });

  test('functions use packages, helpers and globals', async () => {
    const used = sc.parallelize(['a b'], 1).map((text) => {
      nextCall();
      const url = new URL(`file:///${Buffer.from('x')}`);
      return [_.camelCase(text), z.string().parse(text), taxed(2), nextCall(), taskContext().partition, url.pathname];
    });
    expect(await used.collect()).toStrictEqual([['aB', 'a b', 4, 2, 0, '/x']]);
    const loading = sc.range(0, 1).mapAsync(async () => (await import('lodash')).default.sum([1, 2]));
    expect(await loading.first()).toBe(3);
  });

  test('records keep their classes through a shuffle and the disk', async () => {
    const sales = sc.range(0, 4).map((n) => new Sale(n % 2, n * 100));
    const shops = sales
      .persist('DISK_ONLY')
      .groupBy((sale) => sale.shop)
      .mapValues((all) => ({ last: all[1], at: new Date(0), euros: new Map([['first', all[0].euros]]) }));
    expect(await shops.sortByKey().collect()).toStrictEqual([
      [0, { last: new Sale(0, 200), at: new Date(0), euros: new Map([['first', 0]]) }],
      [1, { last: new Sale(1, 300), at: new Date(0), euros: new Map([['first', 1]]) }],
    ]);
    expect(await sales.map((sale) => sale instanceof Sale).countByValue()).toStrictEqual(new Map([[true, 4]]));
  });

  test("what Node's own modules make can be a record, a key and a captured value", async () => {
    const make = () => ({
      at: new Date(5),
      list: [1],
      set: new Set([2]),
      floats: Float64Array.of(3),
      error: new TypeError('x'),
    });
    const outer = structuredClone(make());
    const records = sc.parallelize([outer], 1).flatMap((record) => [record, outer, structuredClone(make())]);
    expect(await records.collect()).toStrictEqual([make(), make(), make()]);

    const dates = sc.parallelize([2, 1, 2], 1).map((n) => structuredClone([new Date(n), 1]));
    const counts = dates.reduceByKey((a, b) => a + b).sortByKey();
    expect((await counts.collect()).flat()).toStrictEqual([new Date(1), 1, new Date(2), 2]);
    const fold = sc.range(0, 2).aggregate(
      structuredClone(new Set([7])),
      (set, n) => set.add(n),
      (a, b) => new Set([...a, ...b]),
    );
    expect(await fold).toStrictEqual(new Set([7, 0, 1]));
    const bodies = sc.range(0, 2).mapAsync((n) => new Response(`{"n":[${n}]}`).json());
    expect(await bodies.collect()).toStrictEqual([{ n: [0] }, { n: [1] }]);
  });

  test('shared values work', async () => {
    const [table, seen] = [sc.broadcast(new Map([[0, 'a']])), sc.accumulator([], (a, b) => [...a, ...b])];
    const shape = sc.perExecutor(() => z.string());
    await sc.range(0, 1).foreach((n) => seen.add([{ name: shape.value.parse(table.value.get(n)) }]));
    expect(seen.value).toStrictEqual([{ name: 'a' }]);
  });

  test('files are written and read', async () => {
    const folder = join(mkdtempSync('out-'), 'csv');
    const at = statSync('.').mtime;
    await sc
      .range(0, 1)
      .map((n) => structuredClone({ n, at }))
      .saveAsCsvFile(folder);
    const rows = sc.csvFile(`${folder}/*.csv`, { columns: { n: 'number', at: 'date' } });
    expect(await rows.collect()).toStrictEqual([{ n: 0, at: new Date(at) }]);
  });

  test('executors see the variables that a test sets and deletes', async () => {
    const read = () =>
      sc
        .range(0, 1)
        .map(() => process.env.SET_BY_TEST)
        .first();
    process.env.SET_BY_TEST = 'yes';
    expect(await read()).toBe('yes');
    delete process.env.SET_BY_TEST;
    expect(await read()).toBe(undefined);
  });

  test("the test's globals travel, and Jest's console and environment stand for the executor's", async () => {
    globalThis.factor = 3;
    const [{ env }, { log }] = [process, console];
    const facts = sc.range(1, 2).map((n) => [n * factor, env === process.env, log === console.log]);
    expect(await facts.collect()).toStrictEqual([[3, true, true]]);
  });

  test('a job runs under fake timers', async () => {
    jest.useFakeTimers({ now: 7 });
    try {
      const later = new Date(9);
      const records = sc.parallelize([new Date(), new Date(8)]).mapAsync(async (at) => [at, later], { concurrency: 1 });
      const found = await records.persist('DISK_ONLY').sortByKey().collect();
      expect(found.flat().map(Number)).toStrictEqual([7, 9, 8, 9]);
    } finally {
      jest.useRealTimers();
    }
  });

  test('a named checkpoint and a memo give their results', async () => {
    const note = (what) => appendFileSync('journal', `${what} ${executors}\n`);
    const sales = sc.parallelize([1], 1).map((n) => {
      note('checkpoint');
      return new Sale(_.upperFirst(new URL('file:///a').protocol), taxed(z.number().parse(n)));
    });
    expect(await sales.checkpoint({ name: 'sales' }).collect()).toStrictEqual([new Sale('File:', 2)]);
    const call = async ({ n }) => {
      note('memo');
      return { cents: taxed(n) };
    };
    const calls = sc.parallelize([{ n: 1 }], 1).flatMap((record) => [record, structuredClone(record)]);
    expect(await calls.mapAsync(call, { memo: 'calls' }).collect()).toStrictEqual([{ cents: 2 }, { cents: 2 }]);
  });
}
