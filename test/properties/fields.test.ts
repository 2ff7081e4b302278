// Reading only some fields, against reading whole records.
import { writeFileSync } from 'node:fs';
import { createContext } from 'afterglow-rdd';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { newFolder } from '../support/files.mjs';
import { cases, checker } from '../support/properties.mjs';
import { asWholeRecords, compile, query } from '../support/queries.mjs';

const sc = await createContext({ executors: 'inline', maxTaskAttempts: 1, onWarning() {} });
afterAll(() => sc.stop());

// Shrinking would take minutes, and a failure shows its query.
const check = checker({ endOnFailure: true });
const pick = fc.constantFrom;
const some = (item, maxLength) => fc.array(item, { minLength: 1, maxLength, size: 'max' });

/** Several partitions, each of a shape of its own, so that one query meets many. */
const partitionsOf = (partition) => fc.array(partition, { minLength: 8, maxLength: 8 });

/** `open` is given a list for bad records. Returns how many of the queries had an answer. */
async function compare(queries, open) {
  let answered = 0;
  for (const text of queries) {
    const outcomeOf = compile(text);
    const [expectedBad, bad] = [[], []];
    const expected = await outcomeOf(asWholeRecords(open(expectedBad)));
    expect(await outcomeOf(open(bad)), text).toStrictEqual(expected);
    if (expected.code) continue;
    expect(bad.sort(), text).toEqual(expectedBad.sort());
    answered++;
  }
  return answered;
}

const listing = (bad) => (record) => bad.push(JSON.stringify(record));

class Line {
  constructor(a, b) {
    this.a = a;
    this.b = b;
  }

  get total() {
    return [this.a, this.b];
  }
}

test('any query of stored columns gives the answer or the error that whole records give', async () => {
  const leaf = pick(
    fc.nat(9),
    fc.integer(),
    pick(0.5, -0, Number.NaN),
    fc.string({ maxLength: 3 }),
    pick('x', 'y', ''),
    fc.boolean(),
    fc.nat(9).map((time) => new Date(time || Number.NaN)),
    pick(null, undefined),
    pick(1n, 2n),
  );
  const plain = { noNullPrototype: true };
  const objectOf = ([a, b, c]) =>
    pick(
      fc.record({ a, b, c }, plain),
      fc.record({ a, b, c, 'a b': a }, plain),
      fc.record({ a, b, c }, { ...plain, requiredKeys: ['a'] }),
      fc.tuple(a, b).map(([first, second]) => new Line(first, second)),
      fc.tuple(a, b).map(([shared, other]) => ({ a: shared, b: shared, c: other })),
      fc.tuple(a, b),
    );
  const { objects } = fc.letrec((tie) => ({
    parts: fc.tuple(tie('values'), tie('values'), tie('values')),
    objects: tie('parts').chain(objectOf),
    values: fc.oneof(
      { maxDepth: 2 },
      { weight: 3, arbitrary: leaf },
      { weight: 2, arbitrary: tie('objects') },
      tie('parts').chain(([a, b, c]) => pick(fc.oneof(a, b), fc.tuple(a, b, c), fc.array(a, { maxLength: 3 }))),
    ),
  }));
  let answered = 0;
  const shapes = pick(
    objects,
    objects,
    fc.tuple(objects, objects).map((pair) => fc.tuple(...pair)),
  );
  const dataset = shapes.chain((shape) => partitionsOf(shape.chain((record) => some(record, 12))));
  await check(30, dataset, some(query, 10), async (partitions, queries) => {
    const stored = sc
      .parallelize(partitions, 8)
      .flatMap((records) => [...records])
      .persist('MEMORY_ONLY_SER');
    await stored.count();
    answered += await compare(queries, () => stored);
    await stored.unpersist();
  });
  expect(answered).toBeGreaterThan(cases(80));
});

const CELLS = {
  text: ['x', '', ' y ', '"q,q"', '"say ""hi"""', '"two\nlines"', 'é日', 'a"b', '""', '"1"x'],
  number: ['1', '-0', '007', '2.50', '"3"', '', ' 4', '.5', '5.', '1e3', '-', '1.2.3', '1,5', '12345678901234567890'],
  date: ['2024-02-29', '2025-07-01T12:30:00Z', '1969-12-31 23:59:59.500', '', '2023-02-29', '2025-01-01T24:00:01', 'x'],
  boolean: ['true', 'FALSE', '', 'maybe'],
};

const csvRows = (types) => {
  const cell = (name) => fc.oneof({ weight: 8, arbitrary: pick(...CELLS[name].slice(0, 3)) }, pick(...CELLS[name]));
  return some(fc.oneof({ weight: 30, arbitrary: fc.tuple(...types.map(cell)) }, pick([], ['1'], [1, 2, 3, 4])), 40);
};
const csvTable = fc.array(pick(...Object.keys(CELLS)), { minLength: 3, maxLength: 3 }).chain((types) => {
  const typed = types.flatMap((name, at) => (name === 'text' ? [] : [['abc'[at], name]]));
  return fc.tuple(fc.constant(Object.fromEntries(typed)), csvRows(types), pick('\n', '\r\n'));
});

test('any query of a CSV file does, and finds the bad cells that it does not use', async () => {
  const path = `${newFolder()}/table.csv`;
  let answered = 0;
  await check(30, csvTable, some(query, 2), async ([columns, rows, newline], queries) => {
    writeFileSync(path, ['a,b,c', ...rows].join(newline));
    answered += await compare(queries, (bad) =>
      sc.csvFile(path, { columns, partitions: 1, onBadRecord: listing(bad) }),
    );
  });
  expect(answered).toBeGreaterThan(cases(15));
});

test('plain rows read as the full CSV parser reads them', async () => {
  const path = `${newFolder()}/table.csv`;
  await check(
    60,
    csvTable,
    pick([], ['x', 'maybe', '-'], ['1', '2024-02-29']),
    async ([columns, rows, newline], nulls) => {
      const read = async (firstCell) => {
        writeFileSync(path, ['first,a,b,c', ...rows.map((row) => [firstCell, ...row])].join(newline));
        const bad = [];
        const onBadRecord = ({ line, message }) => bad.push([line, message]);
        const rdd = sc.csvFile(path, { columns, nulls, partitions: 1, onBadRecord });
        const outcome = await compile('.collect()')(rdd);
        return [outcome.answer?.map(({ first, ...rest }) => rest) ?? outcome.code, bad];
      };
      // Only the full parser reads a row that has a quote inside a cell.
      expect(await read('5 nails')).toStrictEqual(await read('5" nail'));
    },
  );
});

test('numbers and dates that are read from bytes equal those that are read from text', async () => {
  const path = `${newFolder()}/table.csv`;
  const digits = fc.string({ unit: pick(...'0123456789'), minLength: 1, maxLength: 9 });
  const number = fc
    .tuple(pick('', '-'), digits, fc.option(digits))
    .map(([sign, whole, fraction]) => `${sign}${whole}${fraction === null ? '' : `.${fraction}`}`);
  const range = { min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true };
  const date = fc.tuple(fc.date(range), pick(10, 19, 23)).map(([day, length]) => day.toISOString().slice(0, length));
  await check(20, some(fc.tuple(number, date), 300), async (rows) => {
    writeFileSync(path, ['n,day', ...rows].join('\n'));
    expect(await sc.csvFile(path, { columns: { n: 'number', day: 'date' } }).collect()).toStrictEqual(
      rows.map(([n, day]) => ({ n: Number(n), day: new Date(day.length > 10 ? `${day}Z` : day) })),
    );
  });
});

test('any query of JSON Lines does, and finds the bad values that it does not use', async () => {
  const folder = newFolder();
  const good = pick('1', '-0', '2.5E-3', 'null', 'true', '"x"', '""', '"\\u00e9\\n\\""', '"a,b}"', '"日"');
  const odd = pick('01', '1.', '+1', 'nul', '"\\x"', '"\t"', '[1,]', '[,1]', '[1 2]', '{"a":1,}', '{}', '[]', ' 1');
  const scalar = fc.oneof({ weight: 40, arbitrary: good }, odd);
  const objectOf = (names, values) =>
    fc.tuple(...values).map((texts) => `{${texts.map((text, at) => `"${names[at]}":${text}`)}}`);
  const names = pick(['a', 'b', 'c'], ['c', '__proto__', 'a'], ['a', 'b', 'a'], ['b', '1', 'a b'], ['a', '(', '\\"']);
  const { objects } = fc.letrec((tie) => ({
    objects: fc.tuple(names, fc.tuple(tie('values'), tie('values'), tie('values'))).map((parts) => objectOf(...parts)),
    values: fc.oneof(
      { maxDepth: 2 },
      { weight: 3, arbitrary: fc.constant(scalar) },
      tie('objects'),
      tie('values').map((item) => fc.array(item, { maxLength: 2 }).map((items) => `[${items.join(', ')}]`)),
    ),
  }));
  let answered = 0;
  await check(20, partitionsOf(objects.chain((line) => some(line, 20))), some(query, 3), async (files, queries) => {
    for (const [n, lines] of files.entries()) writeFileSync(`${folder}/${n}.jsonl`, lines.join('\n'));
    answered += await compare(queries, (bad) => sc.jsonLines(folder, { onBadRecord: listing(bad) }));
  });
  expect(answered).toBeGreaterThan(cases(15));
});
