// Timing, measuring and batching must not show in an answer.
import { expect, test } from 'vitest';
import { newContext } from '../support/context.mjs';
import { newJournal } from '../support/files.mjs';
import { upTo } from '../support/values.mjs';

function* reusingItsRow() {
  const row = { n: 0 };
  for (; row.n < 6; row.n++) yield row;
}

const codesOf = (sc) => sc.warnings.splice(0).map(({ code }) => code);

test('a function that reuses its record gives the same answer when its RDD is timed for advice', async () => {
  const sc = await newContext();
  const scratch = {};
  const generated = sc.range(0, 1).flatMap(reusingItsRow);
  const mapped = sc.range(0, 6, 1, 1).map((n) => Object.assign(scratch, { n }));
  for (const rows of [generated, mapped]) {
    for (const _ of upTo(3)) {
      expect(await rows.map(({ n }) => n).collect()).toEqual(upTo(6));
      expect(await rows.aggregate(0, (sum, { n }) => sum + n, Math.max)).toBe(15);
    }
  }
  expect(sc.warnings).toEqual([]);
});

test.each([
  ['stored', (rows) => rows.persist('DISK_ONLY').count()],
  ['collected', (rows) => rows.collect()],
  ['wrapped and collected', (rows) => rows.map((row) => ({ row })).collect()],
  ['shuffled', (rows) => rows.repartition(2).count()],
  ['grouped', (rows) => rows.groupBy(({ n }) => n).count()],
  ['ranked', (rows) => rows.top(2, ({ n }) => n)],
  ['the least', (rows) => rows.min(({ n }) => n)],
  ['called for', (rows) => rows.mapAsync(async ({ n }) => n).count()],
])('a reused record that is %s is a warning that names its RDD', async (_, action) => {
  const sc = await newContext();
  await action(sc.range(0, 1).flatMap(reusingItsRow));
  expect(sc.warnings).toEqual([{ code: 'RECORD_REUSED', message: expect.stringMatching(/watching\.test\.ts:\d+/) }]);
});

test('so is one from mapPartitions, but not a constant record, nor one that a later step changes', async () => {
  const sc = await newContext();
  await sc.range(0, 1).mapPartitions(reusingItsRow).collect();
  expect(codesOf(sc)).toEqual(['RECORD_REUSED']);

  const constant = { n: 1 };
  const numbers = sc.range(0, 3000, 1, 1);
  await numbers.map(() => constant).collect();
  await numbers
    .map((n) => ({ n }))
    .mapAsync(async (row) => Object.assign(row, { seen: true }))
    .map((row) => Object.assign(row, { twice: true }))
    .repartition(2)
    .count();
  expect(codesOf(sc)).toEqual([]);
});

test('no getter or proxy is asked for what the job never reads', async () => {
  const sc = await newContext();
  const { note, read } = newJournal();
  const rows = sc.range(0, 50, 1, 1).map((n) => ({
    n,
    watched: new Proxy({}, { ownKeys: () => [note('keys')] }),
    get lazy() {
      return note('getter');
    },
  }));
  expect([await rows.mapAsync(async ({ n }) => n).collect(), read()]).toEqual([upTo(50), []]);
});

test('a loop that reads each round twice is a warning that names the RDD to persist', async () => {
  const sc = await newContext();
  const run = (rounds, step) => {
    let pairs = sc.range(0, 4, 1, 2).keyBy(Number).partitionBy(2);
    for (const round of upTo(rounds)) pairs = step(pairs).setName(`round ${round}`);
    return pairs.values().sum();
  };
  const doubled = (pairs) => pairs.join(pairs).mapValues(([a, b]) => a + b);
  const lookup = sc.range(0, 4, 1, 2).keyBy(Number).partitionBy(2);
  expect(await run(2, doubled)).toBe(24);
  expect(await run(20, (pairs) => doubled(pairs).cache())).toBe(6 * 2 ** 20);
  expect(await run(20, (pairs) => pairs.join(lookup).mapValues(([a]) => a))).toBe(6);
  expect(sc.warnings).toEqual([]);

  expect(await run(6, doubled)).toBe(6 * 64);
  expect(sc.warnings).toEqual([
    { code: 'REPEATED_WORK', message: expect.stringMatching(/ 64 times.*persist\(\) on RDD \d+ \(round 4\)/) },
  ]);
});
