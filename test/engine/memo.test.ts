// A memo has each record called for once.
import { setTimeout } from 'node:timers/promises';
import { taskContext } from 'afterglow-rdd';
import { expect, test } from 'vitest';
import { executorIds, lastTasks, newContext, testWithExecutors, total } from '../support/context.mjs';
import { newFolder, newJournal } from '../support/files.mjs';
import { failureOf, upTo } from '../support/values.mjs';

/** Each context that `start` gives stands for a later run. */
async function setUp() {
  const folder = newFolder();
  const start = async (options?) => {
    const sc = await newContext(options);
    await sc.setCheckpointDir(folder);
    return sc;
  };
  return { sc: await start(), start, ...newJournal() };
}
const texts = (numbers) => numbers.map(String);
const lastLine = (sc) => sc.warnings.at(-1).message;

test('a later run calls only for new records, however they are partitioned, and says so', async () => {
  const { sc, start, note, take } = await setUp();
  const double = async (n) => note(n) * 2;
  await sc.range(0, 3000, 1, 3).mapAsync(double, { memo: 'doubles' }).count();
  expect(take()).toEqual(texts(upTo(3000)));
  expect(sc.warnings).toEqual([{ code: 'REUSE', message: 'Memo "doubles": 0 remembered, 3000 called for.' }]);

  const later = await start();
  const numbers = [5000, ...upTo(3000).reverse(), 5001];
  const doubles = later.parallelize(numbers, 7).mapAsync(double, { memo: 'doubles', concurrency: 3, retries: 2 });
  expect([await doubles.collect(), take()]).toEqual([numbers.map((n) => n * 2), ['5000', '5001']]);
  expect(lastLine(later)).toBe('Memo "doubles": 3000 remembered, 2 called for.');
  expect([total(lastTasks(later), 'memoHits'), total(lastTasks(later), 'calls')]).toEqual([3000, 2]);
  expect([await doubles.count(), take()]).toEqual([3002, []]);
});

test('equal keys are called for once, across partitions, steps and jobs that run at once', async () => {
  const { sc, note, take } = await setUp();
  const ask = (n) => setTimeout(20, { n: note(n), luck: Math.random() });
  const asked = () =>
    sc
      .range(0, 600, 1, 6)
      .map((n) => (n * 7) % 20)
      .mapAsync(ask, { memo: 'luck' });
  const rdd = asked();
  const [one, pairs] = await Promise.all([asked().collect(), rdd.zip(rdd).collect()]);
  expect(take()).toEqual(texts(upTo(20)));
  expect(pairs).toEqual(one.map((result) => [result, result]));
  expect(new Set(one.map(({ luck }) => luck)).size).toBe(20);
});

test('a repeated result is a copy, so changing one leaves the others alone', async () => {
  const { sc } = await setUp();
  const counts = sc
    .parallelize([1, 1, 1], 1)
    .mapAsync(async () => ({ count: 0 }), { memo: 'counts' })
    .map((result) => ++result.count);
  expect([await counts.collect(), await counts.collect()]).toEqual([
    [1, 1, 1],
    [1, 1, 1],
  ]);
});

test('records are the same key if they are equal by value, and only then', async () => {
  const { sc, note, take } = await setUp();
  class Point {
    constructor(x) {
      Object.assign(this, { x });
    }
  }
  const part = { x: 1 };
  const equal = [
    [
      { a: 1, b: { c: 2, d: 3 } },
      { b: { d: 3, c: 2 }, a: 1 },
    ],
    [
      [part, part],
      [{ x: 1 }, { x: 1 }],
    ],
    [Number.NaN, Number.NaN],
    [Buffer.from('abc').subarray(1), Buffer.from('bc')],
  ];
  const different = [
    ...[0, -0, '0', 0n, false, null, undefined, 'null', '', '\ud800', '\ud801', '\ufffd', [], {}, [[]], [undefined]],
    ...[{ x: undefined }, { x: 1 }, new Point(1), { 'x":1,"y': 2 }, { x: 1, y: 2 }, ['a,b'], ['a', 'b'], { 0: 'a' }],
    ...[new Date(0), new Date(1), new Set([1]), new Set([2]), new Map([[1, 2]]), new Map([[1, 3]]), /a/, /a/g],
    ...[Uint8Array.of(1), Int8Array.of(1), Uint8Array.of(2), new Error('a'), new Error('b'), new URL('http://a/')],
  ];
  const records = [...equal.flat(), ...different];
  await sc
    .parallelize(records, 1)
    .mapAsync(() => note('called'), { memo: 'keys' })
    .count();
  expect(take()).toHaveLength(equal.length + different.length);
});

test('results keep their types', async () => {
  const { sc, start, note, take } = await setUp();
  class Label {
    constructor(text) {
      Object.assign(this, { text });
    }
    shout() {
      return this.text.toUpperCase();
    }
  }
  const results = () => [
    ...[undefined, null, Number.NaN, -0, 2n ** 70n, '', '\ud800', new Date(5), Buffer.from('b'), Float32Array.of(0.5)],
    ...[new Map([[1, new Set([2])]]), JSON.parse('{"__proto__":1}'), new Label('hi')],
  ];
  const give = (n) => results()[note(n)];
  const run = (context) => context.range(0, 13, 1, 2).mapAsync(give, { memo: 'types' });
  expect(await run(sc).collect()).toStrictEqual(results());
  take();
  const later = run(await start());
  expect(await later.collect()).toStrictEqual(results());
  const labels = later.filter((result) => result instanceof Label).map((label) => label.shout());
  expect([await labels.collect(), take()]).toEqual([['HI'], []]);
});

test('a key function stands for the record', async () => {
  const { sc, note, take } = await setUp();
  const lengths = (fetchedAt) =>
    sc
      .parallelize(['a', 'bb', 'a'])
      .map((text) => ({ text, fetchedAt, close() {} }))
      .mapAsync(({ text }) => note(text).length, { memo: { name: 'lengths', key: ({ text }) => text } })
      .collect();
  expect([await lengths(1), await lengths(2), take()]).toEqual([
    [1, 2, 1],
    [1, 2, 1],
    ['a', 'bb'],
  ]);
});

test('an edited key function is a change, and one that gives nothing is refused', async () => {
  const { sc } = await setUp();
  const records = sc.parallelize([
    { id: 1, rank: 2 },
    { id: 2, rank: 1 },
  ]);
  const run = (memo) => records.mapAsync(({ id }) => id, { memo }).collect();
  for (const memo of [{ name: 'plain' }, { name: 'versioned', version: 1 }]) {
    await run({ ...memo, key: ({ id }) => id });
    expect((await failureOf(run({ ...memo, key: ({ rank }) => rank }))).message).toMatch(/: the memo's key changed\./);
    expect(await run({ ...memo, key: (record) => record.id, onChange: 'keep' })).toEqual([1, 2]);
    expect(lastLine(sc)).toMatch(/ 0 called for/);
  }
  expect((await failureOf(run({ name: 'typo', key: ({ ID }) => ID }))).code).toBe('INVALID_KEY');
});

test('a remembered instance gets the methods that its class has now', async () => {
  const { sc } = await setUp();
  const classes = [
    class Label {
      show() {
        return 'old';
      }
    },
    class Label {
      show() {
        return 'new';
      }
    },
  ];
  const run = (Type, count) =>
    sc
      .range(0, count)
      .mapAsync(() => new Type(), { memo: { name: 'labels', version: 1 } })
      .map((label) => label instanceof Type && label.show())
      .collect();
  expect([await run(classes[0], 1), await run(classes[1], 2)]).toEqual([['old'], ['new', 'new']]);
});

test('a key that has failed is not tried again for its repeats in the partition', async () => {
  const { sc, note, take } = await setUp();
  const rdd = sc
    .parallelize(upTo(50), 1)
    .mapAsync((n) => JSON.parse(`${note(n)}!`), { memo: { name: 'm', key: () => 'same' }, onError: (_, n) => n });
  expect([await rdd.collect(), take()]).toEqual([upTo(50), ['0']]);
});

test('a record that cannot be a key, or a result that cannot be stored, is an error that names the part', async () => {
  const { sc } = await setUp();
  const run = (make, call) =>
    failureOf(
      sc
        .range(0, 1)
        .map(make)
        .mapAsync(call, { memo: { name: 'bad', version: 1 } })
        .count(),
    );
  const circle = () => {
    const node = {};
    return Object.assign(node, { next: node });
  };
  expect(await run((id) => ({ id, db: { query() {} } }), String)).toMatchObject({
    code: 'INVALID_KEY',
    message: expect.stringMatching(/record\.db\.query: it is a function.*key:/),
  });
  expect((await run(circle, String)).message).toMatch(/circular/);
  expect((await run(() => new WeakMap(), String)).message).toMatch(/WeakMap/);
  expect(await run(Number, () => ({ next() {} }))).toMatchObject({
    code: 'NOT_STORABLE',
    message: expect.stringMatching(/result\.next: it is a function.*The record was 0/),
  });
});

test('mapBatches gets only what is not remembered, in full batches', async () => {
  const { sc, note, take } = await setUp();
  const negate = async (batch) => {
    note(batch.length);
    return batch.map((n) => -n - 1);
  };
  const run = (rdd) => rdd.mapBatches(negate, { memo: 'negated', size: 10 }).collect();
  await run(sc.range(0, 25_000, 1, 1).filter((n) => n % 1000 !== 0));
  take();
  const twice = sc.range(0, 25_000, 1, 1).flatMap((n) => [n, n]);
  expect(await run(twice)).toEqual(upTo(25_000).flatMap((n) => [-n - 1, -n - 1]));
  expect(take()).toEqual(['5', '10', '10']);
});

test('when the records that wait for a full batch outgrow the budget, a smaller batch goes', async () => {
  const { start, note, take } = await setUp();
  const sc = await start({ budget: 0 });
  const measure = async (batch) => batch.map((text) => note(text.length));
  const run = (skip) =>
    sc
      .range(0, 3000, 1, 1)
      .filter((n) => n % 1000 !== skip)
      .map((n) => 'x'.repeat(10_000 + n))
      .mapBatches(measure, { memo: 'lengths' })
      .collect();
  await run(5);
  take();
  expect([await run(-1), take()]).toEqual([upTo(3000).map((n) => 10_000 + n), ['10005', '11005', '12005']]);
});

test('with a memo, a batch must give one result for each record', async () => {
  const { sc } = await setUp();
  const short = sc.range(0, 3, 1, 1).mapBatches((batch) => batch.slice(1), { memo: 'short' });
  expect(await failureOf(short.count())).toMatchObject({
    code: 'INVALID_RECORD',
    message: expect.stringMatching(/returned 2 for 3.*first of 3 records was 0/),
  });
});

test('a changed function pays again only when it is told to', async () => {
  const { sc, note, take } = await setUp();
  const adding = (amount) => (n) => note(n) + amount;
  const run = (fn, onChange?, count = 2) =>
    sc
      .range(0, count)
      .mapAsync(fn, { memo: { name: 'sums', onChange } })
      .collect();
  await run(adding(10));
  take();
  for (const [fn, reason] of [
    [adding(20), /a captured value/],
    [(n) => note(n) - 1, /the code changed/],
  ]) {
    expect(await failureOf(run(fn))).toMatchObject({ code: 'MEMO_OUTDATED', message: expect.stringMatching(reason) });
  }
  expect(take()).toEqual([]);
  expect([await run(adding(20), 'recompute'), take()]).toEqual([
    [20, 21],
    ['0', '1'],
  ]);
  expect([await run(adding(20)), await run(adding(10)), take()]).toEqual([[20, 21], [10, 11], []]);

  // The latest is the one that was used last. What is taken over stays so, and the earlier function gets nothing back.
  expect([await run(adding(30), 'keep', 3), take()]).toEqual([[10, 11, 32], ['2']]);
  expect([await run(adding(40), 'keep', 3), await run(adding(40), 'fail', 3)]).toEqual([
    [10, 11, 32],
    [10, 11, 32],
  ]);
  expect([await run(adding(10), 'fail', 3), await run(adding(40), 'fail', 3), take()]).toEqual([
    [10, 11, 12],
    [10, 11, 32],
    ['2'],
  ]);
});

test('an outdated memo fails its job before any step makes a call', async () => {
  const { sc, note, take } = await setUp();
  await sc.range(0, 1).mapAsync(String, { memo: 'last' }).count();
  const job = sc.range(0, 4).mapAsync(note).repartition(2).mapAsync(Number, { memo: 'last' });
  expect([(await failureOf(job.count())).code, take()]).toEqual(['MEMO_OUTDATED', []]);
});

test('a version stands for the function, and a new one pays again', async () => {
  const { sc, note, take } = await setUp();
  const run = (amount, version) =>
    sc
      .range(0, 1)
      .mapAsync((n) => note(n) + amount, { memo: { name: 'sums', version } })
      .first();
  expect([await run(1, 'a'), await run(2, 'a'), await run(3, 'b'), take()]).toEqual([1, 1, 3, ['0', '0']]);
  expect((await failureOf(run(3, undefined))).message).toMatch(/had the version "b"/);
});

test("with 'keep', a memo's first version takes over its results, and its second does not", async () => {
  const { sc, note, take } = await setUp();
  const run = (memo) =>
    sc
      .range(0, 1)
      .mapAsync(note, { memo: { name: 'm', ...memo } })
      .count();
  for (const memo of [{}, { version: 1, onChange: 'keep' }, { version: 1 }]) await run(memo);
  expect(take()).toHaveLength(1);
  await run({ version: 2, onChange: 'keep' });
  expect(take()).toHaveLength(1);
});

test('all that finished before a failure is kept', async () => {
  const { sc, start, note, take } = await setUp();
  const gate = newJournal();
  const call = (failsAt) => async (n) => (n === failsAt ? gate.waitFor('fail').then(() => JSON.parse('')) : note(n));
  const run = (context, failsAt) =>
    context.range(0, 40, 1, 2).mapAsync(call(failsAt), { memo: { name: 'm', version: 1 } });
  const failure = failureOf(run(sc, 7).count());
  await expect.poll(() => total(lastTasks(sc), 'calls')).toBe(40);
  gate.note('fail');
  await failure;
  expect([await run(await start(), -1).collect(), take()]).toEqual([upTo(40), texts(upTo(40))]);
});

test('what onError gives is not remembered', async () => {
  const { sc, note, take } = await setUp();
  const options = (onError) => ({ memo: { name: 'm', version: 1 }, onError });
  const one = (failsAt) => (n) => (note(n) === failsAt ? JSON.parse('') : n);
  const numbers = sc.range(0, 3, 1, 1);
  expect(
    await numbers
      .mapAsync(
        one(1),
        options(() => 'none'),
      )
      .collect(),
  ).toEqual([0, 'none', 2]);
  expect(lastLine(sc)).toMatch(/2 called for, 1 failed/);
  take();
  const blanks = numbers.mapBatches(
    (batch) => batch.map(one(1)),
    options((_, batch) => batch.map(() => 'blank')),
  );
  expect(await blanks.collect()).toEqual([0, 'blank', 2]);
  expect([await numbers.mapAsync(one(-1), options(String)).collect(), take()]).toEqual([upTo(3), ['1', '1']]);
});

test('past maxCalls the job fails, and each run goes on from the last', async () => {
  const { start, note, read } = await setUp();
  const call = (n) => setTimeout(30, note(n));
  const run = async () => (await start()).range(0, 50, 1, 4).mapAsync(call, { memo: 'm', maxCalls: 20 }).collect();
  for (const paid of [20, 40]) expect([(await failureOf(run())).code, read().length]).toEqual(['CALL_LIMIT', paid]);
  expect([await run(), read().length]).toEqual([upTo(50), 50]);
});

test.each([
  ['count', (rdd) => rdd.count()],
  [
    'a loop',
    async (rdd) => {
      for await (const _ of rdd);
    },
  ],
])('at maxCalls, %s keeps the calls that other steps and tasks have in flight', async (_, action) => {
  const { start, note, take } = await setUp();
  const call = (step, ms) => (n) =>
    setTimeout(ms + (n % 5) * 20, n, { signal: note(`${step}${n}`) && taskContext().signal });
  const run = async (maxCalls) => {
    const sc = await start();
    const before = sc.range(0, 30, 1, 3).mapAsync(call('a', 10), { memo: 'before', concurrency: 5 });
    const limited = before.mapAsync(call('b', 0), { memo: 'limited', maxCalls, rate: { calls: 3, perMs: 30 } });
    await action(limited.mapAsync(call('c', 50), { memo: 'after' })).finally(() => sc.stop());
  };
  expect((await failureOf(run(7))).code).toBe('CALL_LIMIT');
  await run(23);
  expect(take()).toEqual(['a', 'b', 'c'].flatMap((step) => upTo(30).map((n) => step + n)));
});

test('take pays only for its records, and a call that a job leaves in flight is not made again', async () => {
  const { sc, note, take } = await setUp();
  const slow = sc.range(0, 30, 1, 2).mapAsync((n) => setTimeout(n < 4 ? 0 : 200, note(n)), { memo: 'slow' });
  expect([await slow.take(3), take()]).toEqual([upTo(3), texts(upTo(3))]);
  expect(await slow.mapPartitions((records) => records).take(4)).toEqual(upTo(4));
  expect([await slow.collect(), take()]).toEqual([upTo(30), texts(upTo(30).slice(3))]);
});

test('take succeeds when a record beyond its own fails, and stores a cached partition whole', async () => {
  const { sc } = await setUp();
  const failsAt3 = (n) => (n === 3 ? JSON.parse('') : n);
  const numbers = sc.range(0, 9, 1, 1);
  const passOn = (rdd) => rdd.mapPartitions((records) => records);
  expect(await passOn(numbers.mapAsync(failsAt3, { memo: 'a' })).take(3)).toEqual(upTo(3));
  expect(await passOn(numbers.map(failsAt3).mapAsync(Number, { memo: 'b' })).take(3)).toEqual(upTo(3));
  expect(await passOn(numbers.mapAsync(Number, { memo: { name: 'c', key: failsAt3 } })).take(3)).toEqual(upTo(3));
  expect(await numbers.mapAsync(Number, { memo: 'd' }).cache().take(2)).toEqual(upTo(2));
  expect(lastLine(sc)).toMatch(/9 called for/);
});

test('a cancelled job keeps what it has paid for, and its calls that never end hold up no other', async () => {
  const { sc, note, read, take } = await setUp();
  const controller = new AbortController();
  const run = (hangsFrom) =>
    sc
      .range(0, 6, 1, 1)
      .mapAsync((n) => (note(n) < hangsFrom ? n : new Promise(() => {})), { memo: { name: 'm', version: 1 } });
  const cancelled = failureOf(run(3).count({ signal: controller.signal }));
  await expect.poll(read).toHaveLength(6);
  controller.abort();
  await cancelled;
  take();
  expect([await run(6).collect(), take()]).toEqual([upTo(6), ['3', '4', '5']]);
});

testWithExecutors('a lost executor costs only its calls in flight', async () => {
  const { sc, note, read } = await setUp();
  const call = (n) => (note(n) === 50 && taskContext().attempt === 0 ? new Promise(() => {}) : n);
  const job = sc.range(0, 100, 1, 1).mapAsync(call, { memo: 'm' }).collect();
  await expect.poll(() => lastTasks(sc)[0]?.calls).toBe(100);
  for (const id of executorIds(sc)) await sc.killExecutor(id);
  expect([await job, read().slice(100)]).toEqual([upTo(100), ['50']]);
});

test('with nowhere to keep a memo, the call says what to set', async () => {
  const numbers = (await newContext()).range(0, 1);
  expect(() => numbers.mapAsync(String, { memo: 'm' })).toThrow(
    expect.objectContaining({ code: 'STORE_MISSING', message: expect.stringMatching(/memo "m".*setCheckpointDir/) }),
  );
});
