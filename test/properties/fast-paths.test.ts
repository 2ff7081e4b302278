// Each fast path against the plain way of doing the same.
import { createContext } from 'afterglow-rdd';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { lastTasks, newContext, total } from '../support/context.mjs';
import { check } from '../support/properties.mjs';
import { upTo } from '../support/values.mjs';

const sc = await createContext({ executors: 'inline' });
afterAll(() => sc.stop());

const many = (item) => fc.array(item, { maxLength: 150, size: 'max' });
const text = fc.string({ unit: fc.constantFrom('a', 'b', 'é', '\0', '\ud800', '\udc00', '日', 'shared prefix ') });

test('columns and compacted objects hold exactly the records that were given', async () => {
  const anything = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withNullPrototype: true,
    stringUnit: 'binary',
    maxKeys: 3,
  });
  const leaf = fc.constantFrom(
    fc.double(),
    fc.integer(),
    fc.nat(200),
    text,
    fc.constantFrom('x', 'y'),
    fc.boolean(),
    fc.date(),
    fc.constant(undefined),
    anything,
  );
  const { kind } = fc.letrec((tie) => ({
    kind: fc.oneof(
      { maxDepth: 3 },
      leaf,
      tie('kind').map((item) => fc.array(item, { maxLength: 9 })),
      fc
        .tuple(tie('kind'), tie('kind'))
        .chain(([a, b]) =>
          fc.constantFrom(
            fc.tuple(a, b),
            fc.oneof(a, b),
            fc.record({ a, 'b"]': b, 3: a }),
            fc.record({ a, b }, { requiredKeys: [] }),
          ),
        ),
    ),
  }));
  await check(300, kind.chain(many), async (records) => {
    const cached = sc.parallelize(records, 1).cache();
    for (const _ of [1, 2]) expect(await cached.collect()).toStrictEqual(records);
    await cached.unpersist();
  });
});

test('packed sorts agree with a stable sort by comparison', async () => {
  const compare = (a, b) => (a < b ? -1 : a > b ? 1 : Number.isNaN(a) - Number.isNaN(b));
  const keys = fc
    .constantFrom(
      text,
      fc.string(),
      fc.double(),
      fc.integer({ min: -3, max: 3 }),
      fc.nat(99).map((n) => 1 + n * 2 ** -40),
    )
    .chain(many);
  await check(300, keys, fc.boolean(), fc.integer({ min: 1, max: 3 }), async (list, ascending, n) => {
    const pairs = list.map((key, index) => [key, index]);
    expect(await sc.parallelize(pairs, 2).sortByKey(ascending, n).collect()).toEqual(
      pairs.toSorted(([a], [b]) => (ascending ? compare(a, b) : compare(b, a))),
    );
  });
});

test('the table of keys agrees with a Map of their JSON', async () => {
  const key = fc.oneof(
    text,
    fc.nat(40),
    fc.tuple(fc.nat(5), text),
    fc.record({ a: fc.nat(9) }, { noNullPrototype: true }),
    fc.constant(null),
  );
  await check(200, many(key), async (keys) => {
    const expected = new Map();
    for (const each of keys) expected.set(JSON.stringify(each), (expected.get(JSON.stringify(each)) ?? 0) + 1);
    const counts = await sc
      .parallelize(keys, 2)
      .map((each) => [each, 1])
      .reduceByKey((a, b) => a + b)
      .collect();
    expect(counts.map(([each, count]) => [JSON.stringify(each), count]).sort()).toEqual([...expected].sort());
  });
});

test('so do its tables for thousands of integers, strings and tuples, in order of first sight', async () => {
  const spread = (n) => Math.imul(n, 2_654_435_761);
  const family = fc.constantFrom(
    (n) => n,
    (n) => -n,
    (n) => 2 ** 31 - 1000 + n,
    (n) => 1000 - 2 ** 31 - n,
    (n) => n / 2,
    (n) => spread(n) % 5000,
    spread,
    String,
    (n) => n.toString(4).replaceAll('0', '\0').replaceAll('1', 'ÿ'),
    (n) => `${n}`.padStart(8 + (n % 2), n % 3 ? 'x' : '日'),
    (n) => [n % 40, `a${n % 7}z`],
    (n) => [`${n % 3}`, n % 3, [n % 2]],
  );
  const run = fc.tuple(family, fc.nat(3000)).map(([keyOf, length]) => upTo(length).map(keyOf));
  const runs = fc.sample(fc.array(run, { minLength: 2, maxLength: 4 }), { seed: 20_261_225, numRuns: 30 });
  for (const keys of [...runs.map((each) => each.flat()), upTo(70_000)]) {
    const twice = [...keys, ...keys.toReversed()];
    const expected = new Map();
    for (const each of twice) expected.set(JSON.stringify(each), (expected.get(JSON.stringify(each)) ?? 0) + 1);
    const counts = await sc.parallelize(twice, 1).countByValue();
    expect([...counts].map(([each, count]) => [JSON.stringify(each), count]).join()).toBe([...expected].join());
  }
});

test('a join gives the pairs of a cogroup in its order, in memory and on disk', async () => {
  const small = await newContext({ executors: 'inline', budget: '1MiB' });
  const key = fc.oneof(fc.nat(8), fc.constantFrom('1', 'a', null, 0.5), fc.tuple(fc.nat(2), fc.constant('x')));
  const side = fc
    .constantFrom(fc.double(), fc.string(), fc.option(fc.nat(), { nil: undefined }))
    .chain((value) => fc.array(fc.tuple(key, value), { maxLength: 25, size: 'max' }));
  const sidesThatMayLack = { join: [], leftOuterJoin: [1], rightOuterJoin: [0], fullOuterJoin: [0, 1] };
  const compare = async (method, left, right) => {
    const groups = await left.cogroup(right, 2).glom().collect();
    const pairsOf = ([shared, sides]) => {
      const [lefts, rights] = sides.map((values, n) =>
        values.length === 0 && sidesThatMayLack[method].includes(n) ? [undefined] : values,
      );
      return lefts.flatMap((a) => rights.map((b) => [shared, [a, b]]));
    };
    expect(await left[method](right, 2).glom().collect()).toStrictEqual(groups.map((each) => each.flatMap(pairsOf)));
  };
  await check(80, fc.constantFrom(...Object.keys(sidesThatMayLack)), side, side, (method, left, right) =>
    compare(method, sc.parallelize(left, 2), sc.parallelize(right, 3)),
  );
  for (const context of [sc, small]) {
    const left = context.range(0, 20_000, 1, 2).map((n) => [n % 7000, n / 4]);
    const right = context.range(0, 6000, 1, 2).map((n) => [n + 3000, `${n}`.padEnd(200)]);
    await compare('fullOuterJoin', left, right);
    expect(total(lastTasks(context), 'spilledBytes') > 0).toBe(context === small);
  }
});

test('the best few agree with the start of a stable sort', async () => {
  const keys = fc.constantFrom(fc.nat(5), fc.double({ noNaN: true }), text).chain(many);
  await check(100, keys, fc.integer({ min: 1, max: 40 }), async (list, count) => {
    const pairs = list.map((key, index) => [key, index]);
    const rdd = sc.parallelize(pairs, 2);
    const sorted = (sign) => pairs.toSorted(([a], [b]) => sign * (a < b ? -1 : Number(a > b))).slice(0, count);
    expect(await rdd.takeOrdered(count, ([key]) => key)).toEqual(sorted(1));
    expect(await rdd.top(count, ([key]) => key)).toEqual(sorted(-1));
  });
});

test('a fused loop agrees with the methods of an array', async () => {
  const steps = [
    (items) => items.map((n) => n * 3 + 1),
    (items) => items.filter((n) => n % 3 > 0),
    (items) => items.flatMap((n) => (n % 4 ? [n] : n % 8 ? [] : [n, n + 1])),
    (items) => items.map((n) => n % 1000),
  ];
  await check(
    100,
    fc.array(fc.constantFrom(...steps), { maxLength: 80, size: 'max' }),
    many(fc.nat(1000)),
    async (chosen, numbers) => {
      const apply = (items) => chosen.reduce((current, step) => step(current), items);
      expect(await apply(sc.parallelize(numbers, 2)).collect()).toEqual(apply(numbers));
    },
  );
});
