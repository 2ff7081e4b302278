import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { csv } from 'afterglow-rdd';
import dayjs from 'dayjs';
import { Decimal } from 'decimal.js';
import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { newContext } from '../support/context.mjs';
import { newFolder } from '../support/files.mjs';
import { DATE_TIME, DAY, DECIMAL } from '../support/record-types.mjs';
import { failureOf, upTo } from '../support/values.mjs';

const SIGNS = { EUR: '€', USD: '$' };

class Money {
  #amount;
  #currency;
  constructor(amount, currency = 'EUR') {
    this.#amount = new Decimal(amount);
    this.#currency = currency;
  }
  get parts() {
    return { amount: this.#amount, currency: this.#currency };
  }
  add(other) {
    this.#amount = this.#amount.plus(other.#amount);
    return this;
  }
  toString() {
    return `${SIGNS[this.#currency]}${this.#amount}`;
  }
}

class Tip extends Money {}

class Path extends Array {
  root = '';
}

const MONEY = {
  name: 'Money',
  type: Money,
  encode: (money) => money.parts,
  decode: ({ amount, currency }) => new Money(amount, currency),
};
const PATH = {
  name: 'Path',
  type: Path,
  encode: (path) => [path.root, ...path],
  decode: ([root, ...steps]) => Object.assign(Path.from(steps), { root }),
};
const types = [DECIMAL, DATE_TIME, DAY, MONEY, PATH];

const dayOf = (n) => DateTime.fromMillis(n * 86_400_000, { zone: 'Asia/Tokyo' });
const order = (n) => ({ n, price: new Decimal(n).div(10), at: dayOf(n % 3), fee: new Money(n), day: dayjs(n) });
const shown = ({ n, price, at, fee, day }) => `${n} ${price.toFixed(2)} ${at.toISO()} ${fee} ${day.valueOf()}`;
const texts = (values) => [...values].map(String).sort();

test('instances of types survive every place that a record goes', async () => {
  const sc = await newContext({ types });
  const expected = upTo(40).map(order).map(shown);
  expect((await sc.parallelize(upTo(40).map(order), 2).collect()).map(shown)).toEqual(expected);
  for (const level of ['MEMORY_ONLY', 'MEMORY_ONLY_SER', 'DISK_ONLY']) {
    const orders = sc.parallelize(upTo(40), 2).map(order).persist(level);
    expect(await orders.map(({ at }) => at.weekday).take(3)).toEqual([4, 5, 6]);
    expect(await orders.map(shown).collect()).toEqual(expected);
    expect(await orders.map((row) => row.price.s).sum()).toBe(40);
    expect(String(await orders.map((row) => row.price).reduce((a, b) => a.plus(b)))).toBe('78');
  }
  const shuffled = sc.parallelize(upTo(40), 2).map(order).repartition(3);
  expect((await shuffled.sortBy(({ price }) => price.toNumber()).collect()).map(shown)).toEqual(expected);

  const fee = new Money(2);
  const [twice] = await sc.parallelize([[fee, { fee }]]).collect();
  expect(twice[0]).toBeInstanceOf(Money);
  expect(twice[1].fee).toBe(twice[0]);
  expect(sc.warnings).toEqual([]);
});

test('instances of types are equal keys if their data is equal', async () => {
  const sc = await newContext({ types });
  const pairs = sc.parallelize(upTo(30), 3).map((n) => [new Decimal(n % 2 ? '1.50' : '1.5').plus(n % 3), 1]);
  const sums = pairs.reduceByKey((a, b) => a + b, 4);
  expect(texts(await sums.collect())).toEqual(['1.5,10', '2.5,10', '3.5,10']);
  for (const key of ['1.5', '2.5', '3.5']) expect(await sums.lookup(new Decimal(key))).toEqual([10]);
  expect(await sums.lookup('1.5')).toEqual([]);
  const names = sc.parallelize([[new Decimal('2.50'), 'b']]);
  expect(texts(await sums.join(names).collect())).toEqual(['2.5,10,b']);

  const nested = sc.parallelize(upTo(30), 3).map((n) => {
    const at = dayOf(n % 2);
    // Luxon keeps the week in a field once it has been asked for.
    return [{ at, week: n > 9 ? at.weekNumber : 1 }, new Money(1, n % 3 ? 'EUR' : 'USD')];
  });
  expect(await nested.distinct().count()).toBe(4);
  const counts = await nested.countByValue();
  const groups = await nested.groupByKey().collectAsMap();

  const paths = sc.parallelize(['a', 'b', 'a', 'b'], 1).map((root) => Object.assign(Path.from([1]), { root }));
  expect(await paths.distinct().count()).toBe(2);
  expect(await failureOf(sums.sortByKey().collect())).toMatchObject({
    code: 'INVALID_KEY',
    message: expect.stringMatching(/Pass a function that picks such a key.*Decimal have no order/),
  });

  await sc.stop();
  expect(counts.get([{ at: dayOf(1), week: 1 }, new Money('1.0', 'USD')])).toBe(5);
  expect(groups.get({ at: dayOf(0), week: 1 })).toHaveLength(15);
});

test('instances of types can be captured, shared, folded into and thrown', async () => {
  const sc = await newContext({ types });
  const numbers = sc.parallelize([1, 2, 3, 4], 2);
  const fees = new Map([['all', { fee: new Money('0.1'), from: dayOf(1) }]]);
  const rate = sc.broadcast(new Decimal('0.5'));
  const total = sc.accumulator(new Money(0), (a, b) => a.add(b));
  const charged = numbers.map((n) => {
    const money = new Money(rate.value.times(n)).add(fees.get('all').fee);
    total.add(money);
    return `${money} ${fees.get('all').from.day}`;
  });
  expect(await charged.collect()).toEqual(['€0.6 2', '€1.1 2', '€1.6 2', '€2.1 2']);
  expect(String(total.value)).toBe('€5.4');

  const zero = new Money(0);
  const add = (a, b) => a.add(b);
  const pairs = numbers.map((n) => [n % 2, new Money(n)]).cache();
  expect(String(await pairs.values().fold(zero, add))).toBe('€10');
  expect(texts(await pairs.foldByKey(zero, add).collect())).toEqual(['0,€6', '1,€4']);
  expect(texts(await pairs.reduceByKey(add).collect())).toEqual(['0,€6', '1,€4']);
  expect(texts([zero, ...(await pairs.values().collect())])).toEqual(['€0', '€1', '€2', '€3', '€4']);

  const failing = numbers.foreach(() => {
    throw Object.assign(new Error('too much'), { limit: new Money(3) });
  });
  expect(String((await failureOf(failing)).cause.limit)).toBe('€3');
  expect(sc.warnings).toEqual([]);
});

test('a subclass, a clone, or a saved file is refused where it would lose something', async () => {
  const sc = await newContext({ types });
  const one = sc.parallelize([1], 1);
  expect(await failureOf(one.map((n) => ({ tip: new Tip(n) })).collect())).toMatchObject({
    code: 'NOT_STORABLE',
    message: expect.stringMatching(/record\.tip: it is an instance of Tip, a subclass of the type "Money"/),
  });
  const clones = one.map((n) => new (Decimal.clone({ precision: 50 }))(n));
  expect((await failureOf(clones.collect())).message).toMatch(/a clone of the type "Decimal"/);
  expect((await failureOf(clones.countByValue())).code).toBe('INVALID_KEY');

  const folder = newFolder();
  await one.map((n) => ({ price: new Decimal(n), at: dayOf(0) })).saveAsJsonLines(join(folder, 'json'));
  const [part] = readdirSync(join(folder, 'json')).filter((name) => name.endsWith('.jsonl'));
  expect(readFileSync(join(folder, 'json', part), 'utf8')).toBe('{"price":"1","at":"1970-01-01T09:00:00.000+09:00"}\n');
  const fees = one.map((n) => ({ fee: new Money(n) }));
  expect((await failureOf(fees.saveAsJsonLines(join(folder, 'fees')))).code).toBe('INVALID_RECORD');
  expect((await failureOf(fees.save(join(folder, 'csv'), csv()))).code).toBe('INVALID_RECORD');
});

test("a context without a type names the class and the option, whatever another context's types are", async () => {
  const typed = await newContext({ types, executors: 'inline' });
  const sc = await newContext();
  const one = sc.parallelize([1], 1);
  const makers = { Decimal: (n) => new Decimal(n), DateTime: (n) => dayOf(n), Money: (n) => new Money(n) };
  for (const [name, make] of Object.entries(makers)) {
    const error = {
      code: 'NOT_STORABLE',
      message: expect.stringMatching(
        `record\\.x: it is an instance of ${name}.*give ${name} an entry in the "types" option`,
      ),
    };
    const [failure, stored] = await Promise.all([
      failureOf(one.map((n) => ({ x: make(n) })).collect()),
      typed.parallelize([1], 1).map(make).first(),
    ]);
    expect(failure).toMatchObject(error);
    expect(String(stored)).toBe(String(make(1)));
    expect(() => sc.parallelize([{ x: make(1) }])).toThrow(expect.objectContaining(error));
    expect(await failureOf(one.map(make).distinct().count())).toMatchObject({
      code: 'INVALID_KEY',
      message: expect.stringMatching(`give ${name} an entry of its own in the "types" option`),
    });
  }
  const [usesEpoch] = [dayOf(0)].map((epoch) => () => epoch.toISO());
  expect(() => one.map(usesEpoch)).toThrow(/give DateTime an entry in the "types" option/);
  await sc.stop();
  expect(String(await typed.parallelize([new Money(1)]).first())).toBe('€1');
});
