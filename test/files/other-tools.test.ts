// What we save, as DuckDB reads it with no options.
import { readdirSync, readFileSync } from 'node:fs';
import { createContext, csv, jsonLines } from 'afterglow-rdd';
import { afterAll, beforeEach, describe, expect, test } from 'vitest';
import { askDuckDb } from '../support/duckdb.mjs';
import { newFolder } from '../support/files.mjs';

const warnings = [];
const sc = await createContext({ executors: 2, onWarning: (warning) => warnings.push(warning) });
beforeEach(() => void warnings.splice(0));
afterAll(() => sc.stop());

const NOTES = ['plain', 'a,b;c', 'said "hi"', 'two\nlines', ' é 🐋 ', '-1,234.56', '#5', 'back\\slash'];
const records = NOTES.map((note, n) => ({
  price: n + 0.5,
  paid: n % 2 === 0,
  note,
  shop: ['a/b=c', 'd e%', null][n % 3],
}));

describe.each([
  ['csv', csv(), {}],
  ['csv.gz', csv(), { compression: 'gzip' }],
  ['jsonl', jsonLines(), {}],
  ['jsonl.gz', jsonLines(), { compression: 'gzip' }],
])('DuckDB reads %s', (extension, format, options) => {
  const afterEmpty = (parts) => sc.parallelize([], parts).union(sc.parallelize(records, 11));

  test.each([
    ['whose first parts are empty', 2, {}, `/*.${extension}`],
    ['that starts with many empty partitions', 33, {}, `/*.${extension}`],
    ['in folders', 1, { partitionBy: ['shop'] }, `/*/*.${extension}`],
    ['in one file', 1, { single: true }, ''],
  ])('%s', async (_, emptyParts, layout, pattern) => {
    const out = `${newFolder()}/out.${extension}`;
    await afterEmpty(emptyParts).save(out, format, { ...options, ...layout });
    expect(await askDuckDb(`FROM '${out}${pattern}' ORDER BY price`)).toEqual(records);
    expect(warnings).toEqual([]);
  });
});

test.each([
  ['in a later part', 2, {}, '/*.csv'],
  ['in a later part, with gzip', 2, { compression: 'gzip' }, '/*.csv.gz'],
  ['far down a file', 25_000, { single: true }, ''],
])('DuckDB reads CSV whose first quote is %s', async (_, count, options, pattern) => {
  const out = `${newFolder()}/out.csv`;
  await sc
    .range(0, count, 1, 2)
    .map((n) => ({ n, note: n === count - 1 ? 'said "hi"' : 'plain' }))
    .saveAsCsvFile(out, options);
  expect(await askDuckDb(`SELECT note, count(*)::int AS rows FROM '${out}${pattern}' GROUP BY 1 ORDER BY 1`)).toEqual([
    { note: 'plain', rows: count - 1 },
    { note: 'said "hi"', rows: 1 },
  ]);
});

test('DuckDB keeps apostrophes around text', async () => {
  const out = `${newFolder()}/out`;
  const rows = ["'a'", "'b'"].map((note, price) => ({ note, price: price + 0.5 }));
  await sc.parallelize(rows, 1).saveAsCsvFile(out);
  expect(await askDuckDb(`FROM '${out}/*.csv'`)).toEqual(rows);
});

test('each partition of CSV has its part, and an empty one has the header', async () => {
  const folder = newFolder();
  await sc.parallelize([{ a: 1, b: 2 }], 3).saveAsCsvFile(`${folder}/some`);
  const parts = readdirSync(`${folder}/some`).sort().slice(1);
  expect(parts.map((name) => readFileSync(`${folder}/some/${name}`, 'utf8'))).toEqual(['a,b\n', 'a,b\n', 'a,b\n1,2\n']);
  await sc.union([]).saveAsCsvFile(`${folder}/none.csv`, { columns: ['a', 'b'], single: true });
  expect(await askDuckDb(`SELECT a, b FROM '${folder}/none.csv'`)).toEqual([]);
});

test('parts of CSV with other columns warn, and those with another order do not', async () => {
  const save = (...rows) => sc.parallelize(rows, 2).saveAsCsvFile(`${newFolder()}/out`);
  await save({ a: 1, b: 2 }, { b: 3, a: 4 });
  expect(warnings).toEqual([]);
  await save({ a: 1 }, { a: 2, b: 3 });
  expect(warnings).toEqual([{ code: 'COLUMNS_DIFFER', message: expect.stringMatching(/\["a"\].*\["a","b"\]/) }]);
});

describe('the guard against formulas', () => {
  async function saved(cells, options = {}) {
    const out = `${newFolder()}/out`;
    await sc
      .parallelize(
        cells.map((cell) => ({ cell })),
        3,
      )
      .saveAsCsvFile(out, options);
    return (await sc.csvFile(out).collect()).map(({ cell }) => cell);
  }

  test('leaves numbers as people write them', async () => {
    const cells = ['-1,234.56', '-3%', '+7', '-1.234,56', '-1 234', '-.5', '-$5.00', '-5 €', '-1e-7', '-'];
    expect([await saved(cells), warnings]).toEqual([cells, []]);
  });

  test('changes the rest, and warns once', async () => {
    const cells = ['=1+1', '-1+1', '+A1', '@SUM(1)', '-2%*A1', "-1,2|'cmd'", '\t=1', '-5\n=1', '-$A$1'];
    expect(await saved(cells)).toEqual(cells.map((cell) => `'${cell}`));
    expect(warnings).toEqual([{ code: 'FORMULAS_ESCAPED', message: expect.stringMatching(/=1\+1.*escapeFormulas/) }]);
    expect([await saved(cells, { escapeFormulas: false }), warnings.length]).toEqual([cells, 1]);
  });
});
