import { describe, expect, test } from 'vitest';
import { newContext } from '../support/context.mjs';
import { failureOf, LEVELS, upTo } from '../support/values.mjs';

class Shape {
  kind = 'shape';
}

class Circle extends Shape {
  constructor(radius) {
    super();
    this.radius = radius;
  }
  get diameter() {
    return 2 * this.radius;
  }
}

class Registry extends Map {}

const awkward = (n) => [
  undefined,
  null,
  Number.NaN,
  -0,
  Number.NEGATIVE_INFINITY,
  2n ** 80n + BigInt(n),
  new Date(n),
  new Map([[{ n }, new Set([n])]]),
  Buffer.from([n]),
  new Float64Array([n, -0]),
  `\ud800 lone ${n}`,
  `日本語 😀 ${n}`,
  JSON.parse(`{"__proto__":{"n":${n}}}`),
  Object.assign(Object.create(null), { n }),
  new Circle(n),
  new Registry([[n, n]]),
  { n, inner: { missing: undefined, list: [n, [n]], when: new Date(n), circle: new Circle(n) } },
  new URL(`https://example.com/${n}`),
  /a.b/gi,
];

describe.each([...LEVELS, 'a shuffle'])('through %s', (level) => {
  const store = (rdd) =>
    level === 'a shuffle'
      ? rdd
          .map((record) => [0, record])
          .partitionBy(1)
          .values()
      : rdd.persist(level);

  test('records keep their types, mixed and in columns of one kind', async () => {
    const sc = await newContext();
    const mixed = store(sc.range(0, 20, 1, 2).flatMap(awkward));
    const columns = store(sc.range(0, 40, 1, 2).map((n) => ({ ...awkward(n) })));
    for (const _ of upTo(2)) {
      expect(await mixed.collect()).toStrictEqual(upTo(20).flatMap(awkward));
      expect(await columns.collect()).toStrictEqual(upTo(40).map((n) => ({ ...awkward(n) })));
      expect(
        await mixed
          .filter((record) => record instanceof Shape)
          .map((circle) => circle.diameter)
          .sum(),
      ).toBe(380);
    }
  });

  test('matches keep their groups, and records that contain themselves stay so', async () => {
    const sc = await newContext();
    const matches = store(sc.range(0, 30, 1, 1).map((n) => `id=${n}`.match(/=(?<id>\d+)/)));
    const rings = store(
      sc.range(0, 30, 1, 1).map((n) => {
        const ring = { n, links: [] };
        ring.links.push(ring);
        return ring;
      }),
    );
    for (const _ of upTo(2)) {
      expect(await matches.map((match) => Number(match.groups.id) + match.index).sum()).toBe(435 + 60);
      expect(await rings.filter((ring) => ring.links[0] === ring).count()).toBe(30);
    }
  });
});

test('caching gives a record no field that it only inherits, and disturbs no loop over its collections', async () => {
  const sc = await newContext();
  const heirs = sc.range(0, 3, 1, 1).map((n) => Object.assign(Object.create({ kind: 'shape' }), { n }));
  expect(await heirs.cache().map(Object.keys).collect()).toEqual([['n'], ['n'], ['n']]);

  const tags = new Set(upTo(9).map((n) => `a tag of some length ${n}`));
  const tagged = sc.range(0, 1).mapPartitions(function* () {
    for (const tag of tags) yield [tag, tags];
  });
  expect(await tagged.cache().keys().collect()).toEqual([...tags]);
});

test('a match keeps its groups and its index in a reducer', async () => {
  const sc = await newContext();
  const matches = sc.parallelize(['a=1', 'bb=2'], 1).map((text) => text.match(/=(?<id>\d)/));
  expect((await matches.reduce((a, b) => (a.index < b.index ? a : b))).groups.id).toBe('1');
});

test('a class that only a task defines comes back with its methods', async () => {
  const sc = await newContext();
  const rdd = sc.range(0, 2, 1, 1).mapPartitions(async function* (numbers) {
    class Box {
      constructor(n) {
        this.n = n;
      }
      twice() {
        return 2 * this.n;
      }
    }
    for await (const n of numbers) yield new Box(n + 1);
  });
  expect((await rdd.collect()).map((box) => [box.constructor.name, box.twice()])).toEqual([
    ['Box', 2],
    ['Box', 4],
  ]);
});

test("Node's coded errors and a DOMException can be kept in records, and thrown", async () => {
  const attempts = [() => Buffer.alloc(-1), () => AbortSignal.abort().throwIfAborted()];
  const errorOf = (n) => {
    try {
      return attempts[n]();
    } catch (error) {
      return error;
    }
  };
  const seen = ({ constructor: type, name, code, message }) => ({ type, name, code, message });
  const sc = await newContext();
  const stored = await sc.range(0, 2).map(errorOf).persist('DISK_ONLY').collect();
  expect(stored.map(seen)).toEqual([0, 1].map(errorOf).map(seen));

  const { cause } = await failureOf(
    sc
      .range(1, 2)
      .map((n) => attempts[n]())
      .count(),
  );
  expect(seen(cause)).toEqual(seen(errorOf(1)));
});

test('what cannot be stored is an error that names the field', async () => {
  class Account {
    #balance = 1;
    get balance() {
      return this.#balance;
    }
  }
  const sc = await newContext();
  const numbers = sc.range(0, 50, 1, 1);
  const refusal = async (make) => {
    const { code, message } = await failureOf(numbers.map(make).persist('DISK_ONLY').count());
    expect(code).toBe('NOT_STORABLE');
    return message;
  };
  expect(await refusal((n) => ({ user: { greet: () => n } }))).toMatch(/record\.user\.greet.*function/);
  expect(await refusal(() => ({ accounts: [new Account()] }))).toMatch(/record\.accounts\[0\].*Account.*#balance/);
  expect(await refusal(() => ({ later: Promise.resolve() }))).toMatch(/record\.later.*Promise/);
  expect(await refusal(() => ({ items: [1].values() }))).toMatch(/record\.items.*Iterator/);
  expect(
    await numbers
      .map(() => new Account())
      .cache()
      .map((account) => account.balance)
      .sum(),
  ).toBe(50);
});

test('a key stays the object that its value holds, through partitionBy and a sort that spills', async () => {
  const sc = await newContext({ budget: '100KiB' });
  const pairs = sc
    .range(0, 20_000, 1, 2)
    .map((n) => ({ day: new Date(n % 999), n }))
    .keyBy(({ day }) => day);
  for (const rdd of [pairs.partitionBy(2), pairs.sortByKey(true, 2)])
    expect(await rdd.filter(([day, visit]) => visit.day === day).count()).toBe(20_000);
});

test('the copies of a starting value keep its getters and hidden fields', async () => {
  const sc = await newContext();
  const zero = {
    sum: 0,
    get doubled() {
      return this.factor * this.sum;
    },
  };
  Object.defineProperty(zero, 'factor', { value: 2 });
  const add = (total, n) => Object.assign(total, { sum: total.sum + n });
  const merge = (a, b) => add(a, b.sum);
  const numbers = sc.range(0, 4, 1, 2);
  expect((await numbers.aggregate(zero, add, merge)).doubled).toBe(12);
  const byKey = numbers.keyBy(() => 0).aggregateByKey(zero, add, merge);
  expect((await byKey.values().first()).doubled).toBe(12);
});
