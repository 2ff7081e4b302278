// A batch is written by column or value by value. Either way, each record must come back as the same graph.

import { createContext } from 'afterglow-rdd';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { cases } from '../support/properties.mjs';
import { upTo } from '../support/values.mjs';

const sc = await createContext({ executors: 'inline' });
afterAll(() => sc.stop());

class Point {}

/** A recipe for a record. `again` stands for an object that the record has already, in the rows that `every` picks. */
const { part } = fc.letrec((tie) => ({
  part: fc.oneof(
    { maxDepth: 4, depthSize: 'large' },
    fc.constantFrom('number', 'text', 'date', 'bytes', 'constant').map((kind) => ({ kind })),
    fc.record({ kind: fc.constant('again'), which: fc.nat(20), every: fc.constantFrom(1, 3, 37) }),
    {
      weight: 3,
      arbitrary: fc.record({
        kind: fc.constantFrom('object', 'instance', 'tuple', 'list', 'map', 'set', 'either'),
        parts: fc.array(tie('part'), { minLength: 1, maxLength: 3 }),
      }),
    },
  ),
}));
const CONSTANT = { shared: 'by all records' };

function recordOf(recipe, row) {
  const made = [];
  const fields = (parts) => Object.fromEntries(parts.map((each, index) => [`f${index}`, build(each)]));
  const makers = {
    number: () => row,
    text: () => `row ${row}`,
    date: () => new Date(row),
    bytes: () => Uint8Array.of(row),
    constant: () => CONSTANT,
    again: ({ which, every }) => ((row + 1) % every === 0 ? made[which % made.length] : structuredClone(made[0])),
    object: ({ parts }) => fields(parts),
    instance: ({ parts }) => Object.assign(new Point(), fields(parts)),
    tuple: ({ parts }) => parts.map(build),
    list: ({ parts }) => upTo(row % 4).map((index) => build(parts[index % parts.length])),
    map: ({ parts }) => new Map(parts.map((each) => [build(each), build(each)])),
    set: ({ parts }) => new Set(parts.map(build)),
    either: ({ parts }) => build(parts[row % parts.length]),
  };
  function build(each) {
    const value = makers[each.kind](each);
    if (typeof value === 'object') made.push(value);
    return value;
  }
  return [build(recipe[0]), build(recipe[1])];
}

/** A text that is the same for equal graphs: an object that is met again shows as its number. */
function graphOf(record) {
  const numbers = new Map();
  const show = (value) => {
    if (typeof value !== 'object') return String(value);
    if (numbers.has(value)) return `#${numbers.get(value)}`;
    numbers.set(value, numbers.size);
    if (value instanceof Date) return `Date(${value.getTime()})`;
    const parts = value instanceof Map || value instanceof Set ? [...value.entries()] : Object.entries(value);
    return `${value.constructor.name}(${parts.flat().map(show)})`;
  };
  return show(record);
}

const ROUTES = {
  'by column': (records) => sc.parallelize(records, 1),
  'value by value': (records) => sc.parallelize(records, records.length / 5),
  'through a shuffle of pairs': (records) =>
    sc
      .parallelize(records, 1)
      .keyBy(() => 0)
      .partitionBy(1)
      .values(),
  "through a reducer's copy": (records) =>
    sc
      .parallelize(records, 1)
      .zipWithIndex()
      .map(([record, index]) => [index, record])
      .reduceByKey((a) => a, 1)
      .values(),
};

test.each(Object.keys(ROUTES))('%s, an object that a record holds twice stays one, and two stay two', async (route) => {
  const property = fc.asyncProperty(fc.tuple(part, part), async (recipe) => {
    const records = upTo(40).map((row) => recordOf(recipe, row));
    expect(await ROUTES[route](records).map(graphOf).collect()).toEqual(records.map(graphOf));
  });
  await fc.assert(property, { seed: 20_261_225, numRuns: cases(route === 'by column' ? 400 : 100) });
});

test('symbol keys, and fields of arrays and dates, are kept also where the first record has none', async () => {
  const mark = Symbol.for('mark');
  const kinds = [(n) => [{ n }, mark], (n) => [[n, n], 'note'], (n) => [new Date(n), 'note']];
  for (const kind of kinds) {
    const records = upTo(100).map((n) => (n % 2 ? Object.assign(kind(n)[0], { [kind(n)[1]]: n }) : kind(n)[0]));
    const field = kind(0)[1];
    const read = await sc.parallelize(records, 1).collect();
    expect(read.map((record) => record[field])).toEqual(records.map((record) => record[field]));
  }
});
