// Each fast path against the plain way of doing the same.
import { createContext } from 'afterglow-rdd';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';

const sc = await createContext({ executors: 'inline' });
afterAll(() => sc.stop());

const check = (numRuns, ...parts) => fc.assert(fc.asyncProperty(...parts), { seed: 20_261_225, numRuns });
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
