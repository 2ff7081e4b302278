import { readdirSync } from 'node:fs';
import { DuckDBDecimalValue, DuckDBMapValue, JSDuckDBValueConverter } from '@duckdb/node-api';
import { parquet } from 'afterglow-rdd/parquet';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { check } from '../../../test/support/properties.mjs';
import { failure, setUp } from './support.js';

const { sc, read, save, query, fileOf, newPath } = await setUp();

const parts = (folder: string) => `'${folder}/*.parquet'`;
const rowsOf = async (sql: string) => (await query(sql)).getRowsJS();
const typesIn = async (from: string) =>
  (await rowsOf(`DESCRIBE FROM ${from}`)).map(([name, type]) => `${name} ${type}`);

const JSON_MARK = 'json';

/** DuckDB's values, in the forms that we give. */
function asOurs(value, type, convert) {
  if (value === null) return null;
  if (value instanceof DuckDBMapValue)
    return new Map(
      value.entries.map((entry) => [
        convert(entry.key, type.keyType, convert),
        convert(entry.value, type.valueType, convert),
      ]),
    );
  if (value instanceof DuckDBDecimalValue) return `${value}`;
  // DuckDB gives JSON as text, and its driver does not say which text is JSON.
  if (typeof value === 'string' && value.startsWith(`["${JSON_MARK}"`)) return JSON.parse(value);
  const plain = JSDuckDBValueConverter(value, type, convert);
  return plain instanceof Uint8Array ? Buffer.from(plain) : plain;
}
const readWithDuckDb = async (folder: string) => (await query(`FROM ${parts(folder)}`)).convertRowObjects(asOurs);

const decimals = (precision: number) =>
  fc
    .tuple(fc.constantFrom('', '-'), fc.bigInt(1n, 10n ** BigInt(precision - 2) - 1n), fc.integer({ min: 10, max: 99 }))
    .map(([sign, whole, cents]) => `${sign}${whole}.${cents}`);
const text = fc.string({ unit: 'binary', maxLength: 30 });
const INFERRED = {
  boolean: fc.boolean(),
  int64: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  double: fc.oneof(fc.double(), fc.constantFrom(0, -0, Number.NaN)),
  string: text,
  bytes: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  timestamp: fc.date({ noInvalidDate: true, min: new Date('0001-01-01'), max: new Date('9999-01-01') }),
};
const SCALARS = {
  ...INFERRED,
  int32: fc.integer(),
  float: fc.float(),
  date: fc.integer({ min: -700_000, max: 700_000 }).map((days) => new Date(days * 86_400_000)),
  json: fc
    .array(fc.oneof(text, fc.constantFrom(null, -0, 0.1, { a: {} })), { maxLength: 3 })
    .map((items) => [JSON_MARK, ...items]),
  ...Object.fromEntries([9, 18, 38].map((precision) => [`decimal(${precision},2)`, decimals(precision)])),
};

function valuesOf(type): fc.Arbitrary<unknown> {
  const orNull = (values) => fc.option(values, { freq: 5 });
  if (typeof type === 'string') return orNull(SCALARS[type]);
  if (Array.isArray(type)) return orNull(fc.array(valuesOf(type[0]), { maxLength: 3 }));
  if (!(type instanceof Map)) return orNull(structsOf(type));
  const [[key, value]] = type;
  return orNull(fc.array(fc.tuple(SCALARS[key], valuesOf(value)), { maxLength: 3 }).map((pairs) => new Map(pairs)));
}
const structsOf = (type) =>
  fc.record(Object.fromEntries(Object.entries(type).map(([name, field]) => [name, valuesOf(field)])), {
    noNullPrototype: true,
  });

function tablesOf(scalars: object) {
  const structs = (types) =>
    fc.dictionary(fc.constantFrom('a', 'b.c', 'é', 'list', 'key'), types, {
      minKeys: 1,
      maxKeys: 3,
      noNullPrototype: true,
    });
  const nest = (types) =>
    fc.oneof(
      types,
      fc.tuple(types),
      structs(types),
      fc.tuple(fc.constantFrom('string', 'int64'), types).map((pair) => new Map([pair])),
    );
  return structs(nest(nest(fc.constantFrom(...Object.keys(scalars))))).chain((schema) =>
    fc.record({ schema: fc.constant(schema), records: fc.array(structsOf(schema), { maxLength: 25, size: 'max' }) }),
  );
}

test.each(['given', 'inferred'])('records read back equal, here and in DuckDB, when the schema is %s', async (way) => {
  const tables = tablesOf(way === 'given' ? SCALARS : INFERRED);
  const compressions = fc.constantFrom('snappy', 'gzip', 'none');
  await check(30, tables, compressions, fc.integer({ min: 1, max: 3 }), async (table, compression, partitions) => {
    const schema = way === 'given' ? table.schema : undefined;
    const folder = await save(table.records, { schema, compression }, partitions);
    expect(await read(folder)).toStrictEqual(table.records);
    expect(await readWithDuckDb(folder)).toStrictEqual(table.records);
  });
});

test('all parts get the fields of all records, in the order in which they were first seen', async () => {
  const records = [
    { n: 1, none: null, empty: [] },
    { at: new Date(0), s: { a: 'x' } },
    { s: { b: 1n }, map: new Map() },
  ];
  const folder = await save(records, {}, 5);
  const files = readdirSync(folder).filter((name) => name.endsWith('.parquet'));
  expect(files).toHaveLength(5);
  for (const file of files)
    expect(await typesIn(`'${folder}/${file}'`)).toEqual([
      'n DOUBLE',
      expect.stringMatching(/^none /),
      expect.stringMatching(/^empty .*\[\]$/),
      'at TIMESTAMP WITH TIME ZONE',
      's STRUCT(a VARCHAR, b BIGINT)',
      expect.stringMatching(/^map MAP\(VARCHAR/),
    ]);
  const blank = { n: null, none: null, empty: null, at: null, s: null, map: null };
  const expected = [
    records[0],
    { ...records[1], s: { a: 'x', b: null } },
    { ...records[2], s: { a: null, b: 1n } },
  ].map((record) => ({ ...blank, ...record }));
  expect(await read(folder)).toEqual(expected);
  expect(await readWithDuckDb(folder)).toEqual(expected);
});

test.each([0, 2])('%d records with no fields give files that DuckDB reads', async (count) => {
  const records = Array(count).fill({});
  const folder = await save(records, {}, 2);
  expect(await read(folder)).toEqual(records);
  expect(await readWithDuckDb(folder)).toHaveLength(count);
});

test('fields with the names of inherited members are saved as any others are', async () => {
  const json = '[{"__proto__":{"__proto__":1},"constructor":2},{"__proto__":null,"constructor":null}]';
  const folder = newPath();
  await sc
    .parallelize([json], 1)
    .flatMap((text) => [JSON.parse(text)[0], {}])
    .save(folder, parquet());
  expect(JSON.stringify(await read(folder))).toBe(json);
});

test.each([undefined, { day: 'date', id: 'int64' }])(
  'partitionBy and single work with the schema %o',
  async (schema) => {
    const records = [1n, 2n, 3n].map((id) => ({ day: `2026-03-0${(id % 2n) + 1n}`, id }));
    const [rdd, folder, file] = [sc.parallelize(records, 2), newPath(), newPath()];
    await rdd.save(folder, parquet({ schema }), { partitionBy: ['day'] });
    expect((await read(folder)).sort((a, b) => Number(a.id - b.id))).toEqual(records);
    expect(await typesIn(`read_parquet('${folder}/*/*.parquet', hive_partitioning = false)`)).toEqual(['id BIGINT']);
    await rdd.map(({ id }) => ({ id })).save(file, parquet({ schema }), { single: true });
    expect(await rowsOf(`SELECT id FROM '${file}'`)).toEqual([[1n], [2n], [3n]]);
  },
);

test("the options may name a folder's field, as text", async () => {
  const [folder, schema] = [newPath(), { day: 'string', id: 'int32', note: 'string' }];
  await sc.parallelize([{ day: 'mon', id: 1, note: '' }]).save(folder, parquet({ schema }), { partitionBy: ['day'] });
  expect(await read(folder, { schema, columns: ['day', 'id'] })).toEqual([{ day: 'mon', id: 1 }]);
  await expect(read(folder, { schema: { day: 'date' } })).rejects.toThrow(/"day" comes from the name of a folder/);
});

test('DuckDB knows each type of a schema', async () => {
  const schema = Object.fromEntries(Object.keys(SCALARS).map((type) => [type, type]));
  expect(await typesIn(parts(await save([], { schema })))).toEqual([
    'boolean BOOLEAN',
    'int64 BIGINT',
    'double DOUBLE',
    'string VARCHAR',
    'bytes BLOB',
    'timestamp TIMESTAMP WITH TIME ZONE',
    'int32 INTEGER',
    'float FLOAT',
    'date DATE',
    'json JSON',
    ...[9, 18, 38].map((precision) => `decimal(${precision},2) DECIMAL(${precision},2)`),
  ]);
});

test('a zero keeps its sign among many others', async () => {
  const records = Array.from({ length: 100 }, (_, row) => ({ x: row === 7 ? -0 : 0, list: [0, row === 9 ? -0 : 0] }));
  expect(await read(await save(records, { schema: { x: 'double', list: ['float'] } }))).toStrictEqual(records);
});

test('a schema takes a number, a bigint or text wherever that is exact, and an object for a map', async () => {
  const schema = { a: 'BigInt', b: 'int32', c: 'number', d: ['Decimal(9, 2)'], e: new Map([['string', 'int32']]) };
  const folder = await save([{ a: 1, b: 2n, c: 3n, d: [0.1, 2n, '-.5', '1e3', '1.2300'], e: { x: 1 } }], { schema });
  expect(await read(folder)).toEqual([
    { a: 1n, b: 2, c: 3, d: ['0.10', '2.00', '-0.50', '1000.00', '1.23'], e: new Map([['x', 1]]) },
  ]);
});

test("DuckDB's filters, which skip row groups by their statistics, find every row", async () => {
  const values = {
    double: [1, Number.NaN, -0, 0, Number.NEGATIVE_INFINITY, 2],
    string: ['', '\uffff', '😀', 'é'.repeat(9), `${'x'.repeat(300)}b`, 'x'.repeat(300)],
    bytes: [[], [255], [127], [128, 0], [0], Array(300).fill(255)].map((bytes) => Buffer.from(bytes)),
    'decimal(38,2)': ['-1', '1', '-300', '1e30', '0', '2.55'],
    'decimal(9,2)': ['-1', '1', '-300', '1e6', '0', '2.55'],
    timestamp: [-1, 0, 1, -1e12, 1e12, 5].map((ms) => new Date(ms)),
  };
  const schema = Object.fromEntries(Object.keys(values).map((type) => [type, type]));
  const records = values.double.map((_, row) =>
    Object.fromEntries(Object.keys(values).map((type) => [type, values[type][row]])),
  );
  const folder = await save(records, { schema }, 3);
  await query(`CREATE TABLE whole AS FROM ${parts(folder)}`);
  for (const column of Object.keys(schema).map((name) => `"${name}"`)) {
    const literals = await rowsOf(`SELECT '''' || ${column}::TEXT || '''::' || typeof(${column}) FROM whole`);
    const tests = literals.flatMap(([literal]) =>
      ['=', '<', '>'].map((operator) => `${column} ${operator} ${literal}`),
    );
    const countsIn = (from) =>
      rowsOf(`SELECT ${tests.map((where) => `(SELECT count(*) FROM ${from} WHERE ${where})`)}`);
    expect(await countsIn(parts(folder))).toEqual(await countsIn('whole'));
  }
});

test('a chunk has bounds, unless it holds NaN or they are long', async () => {
  const folder = await save(
    [1, 2].map((n) => ({ plain: n, nan: n === 1 ? n : Number.NaN, long: 'x'.repeat(n * 200) })),
  );
  expect(await rowsOf(`SELECT stats_min_value, stats_max_value FROM parquet_metadata(${parts(folder)})`)).toEqual([
    ['1.0', '2.0'],
    [null, null],
    [null, null],
  ]);
});

test('a row group holds about as many records as the memory allows, and is yielded before more are asked for', async () => {
  let given = 0;
  async function* batches() {
    // The same object each time, which must not change what was already taken from it.
    for (const record = { id: 0, text: ['x'.repeat(10_000)] }; given < 100; record.id = given) {
      given++;
      yield [record];
    }
  }
  const format = parquet({ schema: { id: 'int32', text: ['string'] } });
  const [chunks, givenAtChunk] = [[], []];
  for await (const chunk of format.write(batches(), { memoryBytes: 200_000 })) {
    chunks.push(chunk);
    givenAtChunk.push(given);
  }
  expect(givenAtChunk[0]).toBeLessThanOrEqual(20);
  expect(chunks.length).toBeLessThan(20);
  const ids = (await read(fileOf(Buffer.concat(chunks)))).map(({ id }) => id);
  expect(ids).toEqual([...Array(100).keys()]);
});

test.each([
  ['int32', 1.5, /"a" holds 1.5, which is not a whole number/],
  ['int32', 2 ** 31, /outside the range of int32/],
  ['int64', 2n ** 63n, /outside the range of int64/],
  ['int64', '1', /not of the type int64/],
  ['double', 2n ** 53n + 1n, /too large/],
  ['float', 0.1, /Math.fround/],
  ['decimal(4,2)', 0.1 + 0.2, /too many decimal places/],
  ['decimal(4,2)', '100', /too many digits/],
  ['decimal(4,2)', '', /not a decimal/],
  ['date', new Date(1), /not at midnight/],
  ['timestamp', new Date(Number.NaN), /Invalid Date/],
  ['string', '\ud800', /surrogate/],
  ['json', { at: new Date(0) }, /cannot be written as JSON/],
  ['json', [Number.NaN], /cannot be written as JSON/],
  [['string'], 'text', /not a list/],
  [[{ b: 'boolean' }], [{ b: 1 }], /"a\[\].b" holds 1/],
  [{ b: 'int32' }, { c: 1 }, /"a.c" is not in the schema/],
  [new Map([['string', 'int32']]), new Map([[null, 1]]), /key that is null/],
  [new Map([['int64', 'int32']]), new Map([1, 1n].map((key) => [key, 1])), /two keys/],
])('the type %o refuses %o', async (type, value, message) => {
  await expect(save([{ a: value }], { schema: { a: type } })).rejects.toMatchObject(failure('INVALID_RECORD', message));
});

const circular = { a: {} };
circular.a = circular;

test.each([
  [[{ a: { b: 1 } }, { a: { b: 'x' } }], 1, /"a.b" holds both numbers and strings/],
  [[{ a: [1n] }, { a: [1] }], 2, /"a\[\]" holds both bigints and numbers/],
  [[{ a: new Set([1]) }], 1, /"a" holds Set/],
  [[{ a: new Float32Array(1) }], 1, /"a" holds Float32Array/],
  [[{ a: {} }], 1, /"a" only holds \{\}/],
  [[{ a: new Map([[[1], 1]]) }], 1, /"a" has the key/],
  [[circular], 1, /contains itself/],
  [[['key', 1]], 1, /must be an object/],
  [[null], 1, /must be an object/],
])('no schema can be inferred for %o', async (records, partitions, message) => {
  await expect(save(records, {}, partitions)).rejects.toMatchObject(failure('INVALID_RECORD', message));
});

test('a function in a record is refused by its field', async () => {
  const saving = sc
    .range(0, 1)
    .map(() => ({ run() {} }))
    .save(newPath(), parquet({ schema: { run: 'string' } }));
  await expect(saving).rejects.toMatchObject(failure('INVALID_RECORD', /"run" holds \[Function/));
});

test('saving refuses the columns option, and does not ignore it', async () => {
  await expect(save([{ a: 1 }], { columns: ['a'] })).rejects.toMatchObject(failure('INVALID_ARGUMENT', /for reading/));
});
