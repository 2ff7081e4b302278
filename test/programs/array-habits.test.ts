import { expect, test } from 'vitest';
import { newContext } from '../support/context.mjs';

/** The messages of the warnings with this code, from passing each of the functions to a method of an RDD. */
async function warningsOf(code, method, functions, options = {}) {
  const sc = await newContext({ executors: 'inline', ...options });
  const rdd = sc.parallelize([3, 1, 2]);
  for (const fn of typeof functions === 'function' ? functions(sc) : functions) await method(rdd, fn);
  return sc.warnings.filter((warning) => warning.code === code).map(({ message }) => message);
}

const foreach = (rdd, fn) => rdd.foreach(fn);

test('a function that fills an outer collection is warned of, naming the variable', async () => {
  const [results, counts, tally, seen, byKey] = [[], {}, { total: 0 }, new Set(), new Map()];
  const messages = await warningsOf('CHANGE_LOST', foreach, [
    (n) => results.push(n),
    (n) => {
      counts[n] = (counts[n] ?? 0) + 1;
    },
    () => tally.total++,
    (n) => {
      if (n > 1) seen.add(n);
    },
    (n) => byKey.set(n, (byKey.get(n) ?? 0) + 1),
  ]);
  expect(
    messages.map((message) => /^The variable "(\w+)" is changed by .*foreach.*collect\(\)/.exec(message)?.[1]),
  ).toEqual(['results', 'counts', 'tally', 'seen', 'byKey']);
});

test("a task's own cache, an accumulator and a function that is not copied are not warned of", async () => {
  const [cache, squares, stack] = [new Map(), {}, []];
  const depth = () => stack.length;
  const functions = (sc) => {
    const calls = sc.accumulator(0);
    const metrics = { calls };
    return [
      (n) => {
        if (!cache.has(n)) cache.set(n, n * n);
      },
      (n) => (squares[n] ??= n * n),
      (n) => {
        stack.push(n);
        return depth();
      },
      (n) => calls.add(n),
      (n) => metrics.calls.add(n),
    ];
  };
  expect(await warningsOf('CHANGE_LOST', foreach, functions)).toEqual([]);
  expect(await warningsOf('CHANGE_LOST', foreach, [(n) => stack.push(n)], { closures: 'shared' })).toEqual([]);
  expect(stack.toSorted()).toEqual([1, 2, 3]);
});

test.each(['map', 'filter', 'flatMap', 'mapAsync', 'keyBy', 'foreach'])(
  'a function that expects an index from %s is warned of',
  async (name) => {
    const messages = await warningsOf('EXTRA_PARAMETER', (rdd, fn) => rdd[name](fn), [(n, index) => [n, index]]);
    expect(messages).toEqual([expect.stringMatching(`given to ${name} at .*second parameter.*zipWithIndex`)]);
  },
);

test.each([['sortBy'], ['min'], ['max'], ['top', 2], ['takeOrdered', 2]])(
  'a comparison that is given to %s is warned of',
  async (name, ...first) => {
    const ascending = (a, b) => (a < b ? -1 : 1);
    const messages = await warningsOf('EXTRA_PARAMETER', (rdd, fn) => rdd[name](...first, fn), [ascending]);
    expect(messages).toEqual([expect.stringContaining('return the value to order by')]);
  },
);

test('a helper with an optional parameter, and a method that passes two arguments, are not warned of', async () => {
  const rounded = (n, digits) => n.toFixed(digits);
  const useAll = (rdd) => [
    rdd.map(rounded).sortBy(Number.parseInt),
    rdd.mapPartitionsWithIndex((index, _records) => [index]),
    rdd.keyBy((n, base = 2) => n % base).reduceByKey((a, b) => a + b),
  ];
  expect(await warningsOf('EXTRA_PARAMETER', useAll, [undefined])).toEqual([]);
  expect(await warningsOf('EXTRA_PARAMETER', (rdd, fn) => rdd.reduce(fn), [(a, b) => a + b])).toEqual([]);
});
