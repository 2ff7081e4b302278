// With closures: 'shared', functions run as they are, so that mocks and spies work.
import { join } from 'node:path';
import { mock as nodeMock } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { StorageLevel, taskContext } from 'afterglow-rdd';
import { fn as jestFn } from 'jest-mock';
import { expect, onTestFinished, test, vi } from 'vitest';
import { rateOf } from '../fixtures/shared-rates.js';
import { newContext } from '../support/context.mjs';
import { newFolder } from '../support/files.mjs';
import { newProject, resultOf } from '../support/programs.mjs';
import { failureOf } from '../support/values.mjs';

vi.mock('../fixtures/shared-rates.js');

const sharing = (options = {}) => newContext({ executors: 'inline', closures: 'shared', ...options });

/** Each context that it starts stands for a later run. */
function laterRuns() {
  const folder = newFolder();
  return async () => {
    const sc = await sharing();
    await sc.setCheckpointDir(folder);
    return sc;
  };
}

const RUNNERS = {
  Vitest: { make: (fn) => vi.fn(fn), control: (mock) => mock },
  Jest: { make: (fn) => jestFn(fn), control: (mock) => mock },
  'node:test': { make: (fn) => nodeMock.fn(fn), control: (mock) => mock.mock },
};

test('a spy is given each whole record once and nothing else, also from stored columns', async () => {
  const sc = await sharing();
  const orders = [1, 2, 3].map((id) => ({ id, cents: id * 100, at: new Date(id) }));
  const stored = sc.parallelize(orders, 1).persist(StorageLevel.MEMORY_ONLY_SER);
  await stored.count();
  const [keep, cents, add, key] = [(o) => o.id > 0, (o) => o.cents, (sum, o) => sum + o.id, (o) => o.at].map(vi.fn);

  expect(await stored.filter(keep).map(cents).sum()).toBe(600);
  expect(await stored.aggregate(0, add, (a, b) => a + b)).toBe(6);
  expect(await stored.top(1, key)).toEqual([orders[2]]);
  for (const spy of [keep, cents, key]) expect(spy.mock.calls).toEqual(orders.map((order) => [order]));
  expect(add.mock.calls).toEqual([0, 1, 3].map((sum, at) => [sum, orders[at]]));
});

test('functions use mocked modules, spies, outer variables, this and promises', async () => {
  const sc = await sharing();
  vi.mocked(rateOf).mockReturnValue(7);
  const fees = { of: (n) => n };
  const spy = vi.spyOn(fees, 'of');
  const bonus = Promise.resolve(100);
  let seen = 0;
  class Job {
    #factor = 10;
    run() {
      const converted = sc.range(1, 3).map((n) => fees.of(n) * rateOf('EUR') * this.#factor + seen++ * 0);
      return converted.mapAsync(async (n) => n + (await bonus)).collect();
    }
  }
  expect([await new Job().run(), seen, spy.mock.calls]).toEqual([[170, 240], 2, [[1], [2]]]);
});

test('the options of a call, a source and a format may be mocks', async () => {
  const sc = await sharing();
  const error = new Error('down');
  const ask = vi.fn().mockRejectedValueOnce(error).mockResolvedValue('ok');
  const [retryIf, onError] = [vi.fn(() => false), vi.fn(() => 'fallback')];
  const read = nodeMock.fn(function (partition) {
    return [`${this.name} ${partition}`];
  });
  const source = sc.source({ name: 'page', partitions: () => [1, 2], read }).coalesce(1);
  expect(await source.mapAsync(ask, { retries: 1, retryIf, onError, concurrency: 1 }).collect()).toEqual([
    'fallback',
    'ok',
  ]);
  expect([retryIf.mock.calls, onError.mock.calls]).toEqual([[[error]], [[error, 'page 1']]]);

  const format = Object.freeze({ name: 'fake', read: vi.fn(() => [['a', 'b']]) });
  expect(await sc.read(join(newFolder({ 'in.txt': 'x' }), 'in.txt'), format).collect()).toEqual(['a', 'b']);
  expect(format.read).toHaveBeenCalledOnce();
});

test('a zero is copied at the call, for each partition and key, or else refused', async () => {
  const sc = await sharing();
  const zero = [];
  const push = (list, n) => list.push(n) && list;
  const concat = (a, b) => a.concat(b);
  const numbers = sc.range(0, 4, 1, 2);
  expect([await numbers.aggregate(zero, push, concat), zero]).toEqual([[0, 1, 2, 3], []]);
  const lists = numbers.keyBy((n) => n % 2).aggregateByKey(zero, push, concat);
  zero.push('late');
  expect(Object.fromEntries(await lists.collect())).toEqual({ 0: [0, 2], 1: [1, 3] });

  class Total {
    #sum = 0;
    add(n) {
      this.#sum += n;
      return this;
    }
  }
  const counting = numbers.aggregate(new Total(), (total, n) => total.add(n), concat);
  expect((await failureOf(counting)).code).toBe('NOT_TRANSFERABLE');
});

test('an accumulator counts each partition once, through retries, recomputation and generators', async () => {
  const sc = await sharing();
  const [mapped, expanded, streamed] = [0, 0, 0].map((zero) => sc.accumulator(zero));
  const numbers = sc
    .range(0, 4, 1, 2)
    .map((n) => {
      mapped.add(1);
      if (n === 3 && taskContext().attempt === 0) throw new Error('once');
      return n;
    })
    .flatMap(function* (n) {
      yield n;
      expanded.add(1);
    })
    .mapPartitions(async function* (records) {
      for await (const n of records) {
        yield await setImmediate(n);
        streamed.add(1);
      }
    });
  const [first, second] = await Promise.all([numbers.sum(), numbers.map((n) => n * 2).sum()]);
  mapped.add(10);
  expect([first, second, mapped.value, expanded.value, streamed.value]).toEqual([6, 12, 14, 4, 4]);
  expect((await failureOf(numbers.map(() => mapped.value).collect())).message).toContain('only on the driver');
});

test('a per-executor value is made once if it is used, and a broadcast may hold mocks', async () => {
  const sc = await sharing();
  const tools = sc.broadcast({ double: vi.fn((n) => n * 2) });
  const [create, dispose, unused] = [vi.fn(() => setImmediate({ base: 100 })), vi.fn(), vi.fn()];
  const api = sc.perExecutor(create, dispose);
  const idle = sc.perExecutor(unused);
  const numbers = sc.range(0, 3, 1, 3);
  const add = vi.fn((n) => api.value.base + tools.value.double(n));
  expect([await numbers.map(add).collect(), tools.value.double.mock.calls.length]).toEqual([[100, 102, 104], 3]);
  expect(unused).not.toHaveBeenCalled();
  expect(() => idle.value).toThrow('only in executors');

  const broken = sc.perExecutor(() => Promise.reject(new Error('no route')));
  const service = {
    api,
    run() {
      return numbers.map((n) => n + this.api.value.base).sum();
    },
  };
  expect(await service.run()).toBe(303);
  expect((await failureOf(numbers.map(() => broken.value).count())).message).toContain('no route');
  await sc.stop();
  expect([create.mock.calls, dispose.mock.calls]).toEqual([[[]], [[{ base: 100 }]]]);
});

test("records keep the test's own class, whose methods may use mocks, and nothing warns", async () => {
  const start = laterRuns();
  const price = vi.fn((id) => id * 10);
  class Item {
    constructor(readonly id: number) {}
    cost() {
      return price(this.id);
    }
  }
  const [special, table] = [new Item(9), new Uint8Array(9_000_000)];
  const make = vi.fn((n) => new Item(n + table[0]));
  for (const sc of [await start(), await start()]) {
    const items = sc.range(0, 3).map(make).repartition(2).checkpoint({ name: 'items' });
    const costs = items.map((item) => (item !== special && item instanceof Item ? item.cost() : -1));
    expect((await items.collect()).map((item) => item.constructor)).toEqual([Item, Item, Item]);
    expect(await costs.sum()).toBe(30);
    expect(sc.warnings.filter(({ code }) => code !== 'REUSE')).toEqual([]);
  }
  expect([make.mock.calls.length, price.mock.calls.length]).toEqual([3, 6]);
});

test.each(Object.keys(RUNNERS))('a checkpoint is reused until a mock of %s is given other answers', async (runner) => {
  const { make, control } = RUNNERS[runner];
  const start = laterRuns();
  const rate = make(() => 2);
  const run = async () => [
    await (await start())
      .range(1, 3, 1, 1)
      .map((n) => n * rate())
      .checkpoint({ name: 'priced' })
      .collect(),
    rate.mock.calls.length,
  ];
  expect(await run()).toEqual([[2, 4], 2]);
  expect(await run()).toEqual([[2, 4], 2]);
  control(rate).mockImplementationOnce(() => 5);
  expect(await run()).toEqual([[5, 4], 4]);
  control(rate).mockImplementation(() => 3);
  expect(await run()).toEqual([[3, 6], 6]);
});

test('a mock counts in a fingerprint behind a global, a broadcast or a per-executor value', async () => {
  const start = laterRuns();
  onTestFinished(() => vi.unstubAllGlobals());
  const [global, shared, made] = [1, 1, 1].map((n) => vi.fn().mockReturnValue(n));
  vi.stubGlobal('btoa', global);
  const run = async () => {
    const sc = await start();
    const [sent, own] = [sc.broadcast({ shared }), sc.perExecutor(() => ({ made }))];
    const answers = sc.range(0, 1).map(() => `${btoa('')}${sent.value.shared()}${own.value.made()}`);
    return (await answers.checkpoint({ name: 'answers' }).collect())[0];
  };
  const answers = [await run()];
  for (const mock of [global, shared, made]) answers.push(mock.mockReturnValue(2) && (await run()));
  expect(answers).toEqual(['111', '211', '221', '222']);
});

test('what was computed across a change of a variable is not stored for a later run', async () => {
  const start = laterRuns();
  let rate = 1;
  const priced = (sc) => sc.range(1, 3, 1, 2).map((n) => n * rate);

  const partly = priced(await start()).checkpoint({ name: 'partly' });
  for await (const _ of partly) break;
  const cached = priced(await start()).cache();
  await cached.count();
  rate = 10;
  await partly.count();
  expect(await cached.map(Number).checkpoint({ name: 'cached' }).collect()).toEqual([1, 2]);

  const again = priced(await start()).map(Number);
  expect(await again.checkpoint({ name: 'cached' }).collect()).toEqual([10, 20]);
  rate = 1;
  const whole = priced(await start()).checkpoint({ name: 'partly' });
  expect(await whole.collect()).toEqual([1, 2]);
});

test('a memo makes no second call to a mock, and notices when that has changed', async () => {
  const start = laterRuns();
  const ask = vi.fn((n) => setImmediate(n * 2));
  const key = vi.fn((n) => n);
  const asking = (sc, memo = {}) => sc.range(0, 2).mapAsync(ask, { memo: { name: 'asked', key, ...memo } });
  const doubles = asking(await start());
  for (const rdd of [doubles, doubles, asking(await start())]) expect(await rdd.collect()).toEqual([0, 2]);
  expect(ask).toHaveBeenCalledTimes(2);

  ask.mockResolvedValue(9);
  expect((await failureOf(doubles.collect())).code).toBe('MEMO_OUTDATED');
  expect(await asking(await start(), { version: 1 }).collect()).toEqual([9, 9]);
  ask.mockResolvedValue(8);
  expect(await asking(await start(), { version: 1 }).collect()).toEqual([9, 9]);
  expect(ask).toHaveBeenCalledTimes(4);
});

test('a named loop with a mock for its step goes on from an earlier run', async () => {
  const start = laterRuns();
  const step = vi.fn((rdd) => rdd.map((n) => n + 1));
  for (const maxRounds of [2, 3]) {
    const sc = await start();
    const { rdd } = await sc.iterate(sc.range(0, 1), step, { maxRounds, name: 'loop' });
    expect([await rdd.collect(), step.mock.calls.length]).toEqual([[maxRounds], maxRounds]);
  }
});

test('another process reuses a checkpoint of its own class, and frees an RDD that its function refers to', async () => {
  const project = newProject({
    'job.mjs': `
      import { setTimeout } from 'node:timers/promises';
      import { createContext } from 'afterglow-rdd';
      const sc = await createContext({ executors: 'inline', closures: 'shared', onWarning() {} });
      await sc.setCheckpointDir('checkpoints');
      const formatter = new Intl.NumberFormat('en');
      class Item {
        constructor(id) { this.id = id; }
        get label() { return formatter.format(this.id); }
      }
      let calls = 0;
      const items = await sc.range(1000, 1002).map((n) => { calls++; return new Item(n); }).checkpoint({ name: 'items' }).collect();
      await (async () => {
        const rdd = sc.range(0, 2).map(() => rdd.id).cache();
        await rdd.count();
      })();
      while (sc.getPersistentRDDs().size > 0) { await setTimeout(20); gc(); }
      console.log(JSON.stringify([calls, items.map((item) => item instanceof Item && item.label)]));
      await sc.stop();`,
  });
  const run = () => resultOf(project, ['--expose-gc', 'job.mjs']);
  expect([await run(), await run()]).toEqual([2, 0].map((calls) => [calls, ['1,000', '1,001']]));
});
