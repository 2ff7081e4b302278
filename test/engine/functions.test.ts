import { existsSync } from 'node:fs';
import { Socket } from 'node:net';
import { basename } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { AfterglowError, taskContext } from 'afterglow-rdd';
import { expect, test } from 'vitest';
import { executorIds, killAll, newContext, testWithExecutors } from '../support/context.mjs';
import { newJournal } from '../support/files.mjs';
import { failureOf, spin, upTo } from '../support/values.mjs';

test('a function carries its variables, helpers, classes and imports', async () => {
  const sc = await newContext();
  const table = new Map([[1, { word: 'one' }]]);
  const isEven = (n) => n === 0 || isOdd(n - 1);
  const isOdd = (n) => n !== 0 && isEven(n - 1);
  class Unit {
    static symbol = 'cm';
    static of(n) {
      return new Unit(n);
    }
    constructor(n) {
      this.n = n;
    }
    toString() {
      return `${this.n}${Unit.symbol}`;
    }
  }
  const tools = {
    double(n) {
      return 2 * n;
    },
    floor: Math.floor,
    prefix: basename.bind(null, '/a/b'),
  };
  const describe = (n) =>
    [table.get(n)?.word, isEven(n), `${Unit.of(tools.double(n))}`, tools.floor(n / 2), tools.prefix()].join();
  expect(await sc.parallelize([1, 2]).map(describe).collect()).toEqual([1, 2].map(describe));
  expect(await sc.parallelize(['1', '2']).map(Number).map(Math.exp).map(String).map(basename).collect()).toEqual([
    `${Math.E}`,
    `${Math.exp(2)}`,
  ]);
});

test('a method that was replaced after its class was defined, as by a decorator, travels as it is now', async () => {
  const sc = await newContext();
  class Meter {
    static unit() {
      return 'm';
    }
    read() {
      return 1;
    }
  }
  const { read } = Meter.prototype;
  Meter.prototype.read = function () {
    return 100 * read.call(this);
  };
  Meter.unit = () => 'cm';
  const meters = sc.range(0, 1).map(() => new Meter());
  expect(await meters.map((meter) => meter.read() + Meter.unit()).collect()).toEqual(['100cm']);
});

test('captured values are copied at the call, and each task changes only its own copy', async () => {
  const sc = await newContext();
  const settings = { factor: 2 };
  let offset = 1;
  const rdd = sc.range(0, 3).map((n) => n * settings.factor + offset);
  settings.factor = 100;
  offset = 100;
  expect(await rdd.collect()).toEqual([1, 3, 5]);

  const seen = new Set();
  const firsts = sc.parallelize([1, 1, 1, 1, 1, 1], 3).filter((n) => !seen.has(n) && seen.add(n));
  expect([await firsts.count(), await firsts.count(), seen.size]).toEqual([3, 3, 0]);
});

test("a class's state belongs to each task, and is shared with the function that uses the class", async () => {
  const sc = await newContext();
  const STATUS = { ok: {}, bad: {} };
  class Check {
    static made = 0;
    number = Check.made++;
    status(n) {
      return n > 1 ? STATUS.ok : STATUS.bad;
    }
  }
  const rdd = sc.parallelize([1, 2, 3], 1).filter((n) => new Check().status(n) === STATUS.ok);
  const checks = rdd.map(() => new Check());
  expect(await rdd.collect()).toEqual([2, 3]);
  for (const each of [checks, checks, checks.persist('DISK_ONLY'), checks]) {
    expect(await each.map((check) => check instanceof Check && check.number).collect()).toEqual([0, 1]);
  }
  expect(await checks.first()).toBeInstanceOf(Check);
});

test('instanceof holds between copies of a class that captured different values', async () => {
  const sc = await newContext();
  let rate = 1;
  class Price {
    converted() {
      return rate;
    }
  }
  const prices = sc
    .range(0, 4)
    .map(() => new Price())
    .cache();
  await prices.count();
  rate = 2;
  expect(
    await prices.map((price) => [price instanceof Price, price.converted(), new Price().converted()]).first(),
  ).toEqual([true, 1, 2]);
});

test('what cannot travel throws at the call, naming the variable and the remedy', async () => {
  const sc = await newContext();
  const numbers = sc.range(0, 3);
  const config = { connection: new Socket() };
  let sum = 0;
  const early = () => numbers.map((n) => late(n));
  expect(early).toThrow(/"late".*not initialised/);
  const late = (n) => n;
  const job = {
    limit: 1,
    run() {
      return numbers.filter((n) => n > this.limit);
    },
  };

  expect(() => numbers.map(() => config.connection.destroyed)).toThrow(/"config\.connection".*Socket.*perExecutor/);
  expect(() => numbers.map(() => sc.range(0, 1))).toThrow(/"sc".*the context/);
  expect(() => numbers.map(() => numbers.count())).toThrow(/"numbers".*an RDD.*broadcast/);
  expect(() => numbers.map((n) => (sum += n))).toThrow(/assigns to "sum".*accumulator/);
  expect(() => job.run()).toThrow(/"this".*local variable/);
  expect(() => numbers.map('n => n')).toThrow(AfterglowError);
  expect([await numbers.count(), sum]).toEqual([3, 0]);
});

test("a user's error keeps its class, its fields, and its file and line", async () => {
  class ParseError extends Error {
    constructor(record) {
      super('not a record');
      this.record = record;
    }
  }
  const sc = await newContext({ maxTaskAttempts: 1 });
  const [line] = /(?<=functions\.test\.ts:)\d+/.exec(new Error().stack);
  const parse = (n) => {
    if (n === 3) throw new ParseError({ n });
    return n;
  };
  const error = await failureOf(sc.range(0, 4, 1, 2).map(parse).setName('parsed').filter(Boolean).count());
  expect(error).toBeInstanceOf(AfterglowError);
  expect(error.message).toMatch(/parsed.*partition 1.*ParseError: not a record/);
  expect(error.cause).toBeInstanceOf(ParseError);
  expect(error.cause.record).toEqual({ n: 3 });
  expect(error.cause.stack).toContain(`functions.test.ts:${Number(line) + 2}:`);

  const withSocket = await failureOf(
    sc
      .range(0, 1)
      .foreach(() => Promise.reject(Object.assign(new TypeError('reset'), { socket: new Socket(), status: 7 }))),
  );
  expect(withSocket.cause).toMatchObject({ name: 'TypeError', message: 'reset', status: 7 });
  expect((await failureOf(sc.range(0, 1).foreach(() => Promise.reject('plain text')))).cause).toBe('plain text');
});

test('a promise from map or filter is an error that points to mapAsync', async () => {
  const sc = await newContext();
  await expect(
    sc
      .range(0, 3)
      .map(async (n) => n)
      .count(),
  ).rejects.toThrow('mapAsync');
  await expect(
    sc
      .range(0, 3)
      .filter(async () => Promise.reject(new Error('unseen')))
      .count(),
  ).rejects.toThrow('mapAsync');
});

test('a broadcast is shared by tasks until it is destroyed', async () => {
  const sc = await newContext();
  const names = sc.broadcast(new Map([[0, 'zero']]));
  const rdd = sc.range(0, 2).map((n) => names.value.get(n) ?? 'other');
  expect(await rdd.collect()).toEqual(['zero', 'other']);
  await names.destroy();
  await expect(rdd.collect()).rejects.toMatchObject({ code: 'BROADCAST_DESTROYED' });
  expect(() => names.value).toThrow('destroy');
});

test('a per-executor value is made once in each executor, and disposed of at stop', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const client = sc.perExecutor(
    async () => note(await setTimeout(5, `open ${taskContext().executorId}`)),
    (value) => note(value.replace('open', 'close')),
  );
  const rdd = sc.range(0, 8, 1, 8).map(() => spin(20) ?? client.value);
  const expected = executorIds(sc).map((id) => `open ${id}`);
  expect(new Set([...(await rdd.collect()), ...(await rdd.collect())])).toEqual(new Set(expected));
  expect(take().sort()).toEqual(expected.sort());
  await sc.stop();
  expect(take()).toHaveLength(expected.length);
});

test('an accumulator counts each whole partition once, and foreach once for each action', async () => {
  const sc = await newContext();
  const records = sc.accumulator(0);
  const seen = sc.accumulator([], (a, b) => a.concat(b));
  const rdd = sc.range(0, 20_000, 1, 4).map((n) => {
    records.add(1);
    if (n % 5000 === 0) seen.add([n]);
    if (n === 9999 && taskContext().attempt === 0) throw new Error('once');
    return n;
  });
  await rdd.first();
  expect(records.value).toBe(0);
  await rdd.count();
  await rdd.count();
  expect([records.value, seen.value]).toEqual([20_000, [0, 5000, 10_000, 15_000]]);

  const visits = sc.accumulator(0);
  for (const _ of upTo(2)) await rdd.foreach(() => visits.add(1));
  expect(visits.value).toBe(40_000);
});

testWithExecutors('an accumulator does not count a partition again after its executor dies', async () => {
  const sc = await newContext();
  const records = sc.accumulator(0);
  const rdd = sc
    .range(0, 10, 1, 5)
    .map((n) => records.add(1) ?? [n % 2, n])
    .reduceByKey((a, b) => a + b)
    .cache();
  await rdd.count();
  await killAll(sc);
  expect([await rdd.count(), records.value]).toEqual([2, 10]);
});

test('mapAsync keeps order, and fills but never passes its limit on calls across the whole job', async () => {
  const sc = await newContext();
  const { note, read } = newJournal();
  const call = async (n) => {
    note(1);
    // However late an executor starts, no call ends before the limit is reached.
    while (read().length < 5) await setTimeout(10, null, { signal: taskContext().signal });
    await setTimeout(60 + (n % 3) * 20);
    note(-1);
    return [n, taskContext().partition];
  };
  expect(await sc.range(0, 30, 1, 30).mapAsync(call, { concurrency: 5 }).collect()).toEqual(
    upTo(30).map((n) => [n, n]),
  );
  let inFlight = 0;
  expect(Math.max(...read().map((change) => (inFlight += Number(change))))).toBe(5);
});

test('mapAsync retries a call, and one that runs out of retries fails the job with no new task attempt', async () => {
  const sc = await newContext();
  const { note, take, path } = newJournal();
  const flaky = sc.parallelize([1], 1).mapAsync(
    async (n) => {
      const { appendFileSync } = await import('node:fs');
      if (existsSync(`${path}.failed`)) return n;
      appendFileSync(`${path}.failed`, '');
      throw new Error('try again');
    },
    { retries: 1 },
  );
  expect(await flaky.collect()).toEqual([1]);
  const hopeless = sc.parallelize([1], 1).mapAsync((n) => Promise.reject(new Error(`no ${note(n)}`)), { retries: 2 });
  expect((await failureOf(hopeless.collect())).cause.message).toBe('no 1');
  expect(take()).toHaveLength(3);
});

test('mapBatches passes arrays of the given size, and take stops an endless source', async () => {
  const sc = await newContext();
  expect(
    await sc
      .range(0, 7, 1, 1)
      .mapBatches(async (batch) => [batch], { size: 3 })
      .collect(),
  ).toEqual([[0, 1, 2], [3, 4, 5], [6]]);
  const endless = sc.range(0, 1).flatMap(function* () {
    for (let n = 0; ; n++) yield n;
  });
  expect(
    await endless
      .mapAsync(async (n) => n)
      .mapPartitions((records) => records)
      .take(3),
  ).toEqual([0, 1, 2]);
});

test('a map from countByValue or collectAsMap still looks keys up by value in a function', async () => {
  const sc = await newContext();
  const visits = sc.parallelize([1, 2, 2]).map((user) => [user, 'home']);
  const counts = await visits.countByValue();
  const shared = sc.broadcast({ users: await visits.map((visit) => [visit, visit[0]]).collectAsMap() });
  expect(await visits.map((visit) => [counts.get(visit), shared.value.users.get(visit)]).collect()).toEqual([
    [1, 1],
    [2, 2],
    [2, 2],
  ]);
});

test("a function may import a package or a file for itself, also under Vitest's names for them", async () => {
  const sc = await newContext();
  const load = async (n) => {
    const [{ default: match }, values] = await Promise.all([import('picomatch'), import('../support/values.mjs')]);
    return [match('*.js')('a.js'), values.upTo(n)];
  };
  expect(await sc.parallelize([2]).mapAsync(load).collect()).toEqual([[true, [0, 1]]]);
});

test('methods with computed names travel, as in a table of handlers', async () => {
  const sc = await newContext();
  const Kind = { click: 'c', view: 'v' };
  const handlers = {
    [Kind.click](n) {
      return n + 1;
    },
    *[Kind.view](n) {
      yield n;
    },
  };
  const handled = sc.parallelize([1]).map((n) => [handlers.c(n), ...handlers.v(n), handlers.c.name]);
  expect(await handled.collect()).toEqual([[2, 1, 'c']]);
});
