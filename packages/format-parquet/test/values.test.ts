import { parquet } from 'afterglow-rdd/parquet';
import { expect, test } from 'vitest';
import { failure, setUp } from './support.js';

const { sc, warnings, read, copy, craft } = await setUp();

const DIGITS = '1234567890123456789012345678.0123456789';
const VALUES: [sql: string, value: unknown][] = [
  ['true', true],
  ['(-128)::TINYINT', -128],
  ['255::UTINYINT', 255],
  ['4294967295::UINTEGER', 4_294_967_295],
  ['(-9223372036854775808)::BIGINT', -(2n ** 63n)],
  ['18446744073709551615::UBIGINT', 2n ** 64n - 1n],
  ['0.5::FLOAT', 0.5],
  ["'nan'::DOUBLE", Number.NaN],
  ['(-0.05)::DECIMAL(4,2)', '-0.05'],
  ['123456789012345678::DECIMAL(18,0)', '123456789012345678'],
  [`'-${DIGITS}'::DECIMAL(38,10)`, `-${DIGITS}`],
  ["'\ufeffné\ufffd😀'", '\ufeffné\ufffd😀'],
  ["'\\xFF\\x00'::BLOB", Buffer.from([255, 0])],
  ["'b'::ENUM('a', 'b')", 'b'],
  ["'f81d4fae-7dec-11d0-a765-00a0c91e6bf6'::UUID", 'f81d4fae-7dec-11d0-a765-00a0c91e6bf6'],
  [`'{"a":[1,null]}'::JSON`, { a: [1, null] }],
  ["DATE '1969-12-31'", new Date('1969-12-31')],
  ...['TIMESTAMP_MS', 'TIMESTAMP', 'TIMESTAMP_NS'].map((type): [string, Date] => [
    `'1950-01-02 03:04:05.678'::${type}`,
    new Date('1950-01-02T03:04:05.678Z'),
  ]),
  ["TIME '01:02:03.0405'", '01:02:03.0405'],
  ["INTERVAL '14 months 3 days 4 seconds'", { months: 14, days: 3, milliseconds: 4000 }],
  ['[[1.50, NULL], [], NULL]', [['1.50', null], [], null]],
  [
    "MAP { 1::BIGINT: MAP { DATE '2026-01-01': NULL::INT } }",
    new Map([[1n, new Map([[new Date('2026-01-01'), null]])]]),
  ],
  ['MAP {}::MAP(INT, INT)', new Map()],
  ["{ 'a.b': 1, a: { b: 2 }, c: [{ d: NULL::INT }, NULL] }", { 'a.b': 1, a: { b: 2 }, c: [{ d: null }, null] }],
];

test.each(['V1', 'V2'])('each type is read exactly from a %s file, and a missing value is null', async (version) => {
  const columns = VALUES.map(([sql], index) => `CASE WHEN range <> 1 THEN ${sql} END c${index}`);
  const recordOf = (isNull) => Object.fromEntries(VALUES.map(([, value], at) => [`c${at}`, isNull ? null : value]));
  // Many equal values get a dictionary, and one does not.
  for (const rows of [1, 40]) {
    const path = await copy(`SELECT ${columns} FROM range(${rows})`, `PARQUET_VERSION ${version}`);
    expect(await read(path)).toStrictEqual(Array.from({ length: rows }, (_, row) => recordOf(row === 1)));
  }
  expect(warnings).toEqual([]);
});

test('a column or a field called __proto__ is one like any other', async () => {
  const [record] = await read(await copy('SELECT { __proto__: { x: 1 } } AS __proto__'));
  expect(JSON.stringify(record)).toBe('{"__proto__":{"__proto__":{"x":1}}}');
});

test('records with equal values share no object', async () => {
  const [first, second] = await read(
    await copy(`SELECT DATE '2026-01-01' a, 'x'::BLOB b, '[]'::JSON c FROM range(99)`),
  );
  for (const name of ['a', 'b', 'c']) expect(first[name]).not.toBe(second[name]);
});

test('INT96, float16 and a decimal of any length are read', async () => {
  const int96 = Buffer.alloc(12);
  int96.writeBigUInt64LE(86_399_999_000_000n);
  int96.writeInt32LE(2_440_587, 8);
  const path = craft(
    [
      { name: 'at', type: 'FIXED_LEN_BYTE_ARRAY', type_length: 12, repetition_type: 'REQUIRED' },
      { name: 'half', type: 'FIXED_LEN_BYTE_ARRAY', type_length: 2, logical_type: { type: 'FLOAT16' } },
      { name: 'sum', type: 'BYTE_ARRAY', logical_type: { type: 'DECIMAL', precision: 5, scale: 3 } },
    ].map((element) => ({ repetition_type: 'OPTIONAL', ...element })),
    { at: [int96], half: [-1.5], sum: [Buffer.from([0xff, 0x00])] },
    {
      change(writer) {
        writer.schema[1].type = writer.row_groups[0].columns[0].meta_data.type = 'INT96';
      },
    },
  );
  expect(await read(path)).toEqual([{ at: new Date(-1), half: -1.5, sum: '-0.256' }]);
});

test("older writers' lists, which lack a wrapper or an annotation, are arrays", async () => {
  const list = { name: 'a', repetition_type: 'REQUIRED', converted_type: 'LIST', num_children: 1 };
  const wrapper = { name: 'list', repetition_type: 'REPEATED', num_children: 1 };
  const item = { name: 'a', type: 'INT32', repetition_type: 'REQUIRED' };
  const repeatedItem = { ...item, repetition_type: 'REPEATED' };
  // All these layouts have the same levels, so only the footer differs.
  const readAs = (...elements) => {
    const change = (writer) => {
      writer.schema = [writer.schema[0], ...elements];
      writer.row_groups[0].columns[0].meta_data.path_in_schema = elements.map(({ name }) => name);
    };
    return read(craft([list, wrapper, item], { a: [[1, 2], []] }, { change }));
  };
  expect(await readAs(repeatedItem)).toEqual([{ a: [1, 2] }, { a: [] }]);
  expect(await readAs(list, repeatedItem)).toEqual([{ a: [1, 2] }, { a: [] }]);
  expect(await readAs(list, { ...wrapper, name: 'array' }, item)).toEqual([{ a: [{ a: 1 }, { a: 2 }] }, { a: [] }]);
});

test.each(['uncompressed', 'snappy', 'gzip', 'zstd', 'lz4_raw', 'brotli'])('the codec %s is read', async (codec) => {
  const records = await read(await copy("SELECT 'row ' || range AS text FROM range(500)", `COMPRESSION ${codec}`));
  expect(records).toEqual(Array.from({ length: 500 }, (_, row) => ({ text: `row ${row}` })));
});

test("LZ4 in Hadoop's frames is read", async () => {
  const LZ4 = (page) => Buffer.from([0, 0, 0, page.length, 0, 0, 0, page.length + 1, page.length << 4, ...page]);
  const element = { name: 'n', type: 'INT32', repetition_type: 'REQUIRED' };
  expect(await read(craft([element], { n: [7, 8] }, { codec: 'LZ4', compressors: { LZ4 } }))).toEqual([
    { n: 7 },
    { n: 8 },
  ]);
});

test('digits that a Date or a number cannot hold earn a warning, unless the schema says what to do', async () => {
  const path = await copy(`SELECT TIMESTAMP '1969-12-31 23:59:59.999999' AS t, '[9007199254740993]'::JSON j`);
  expect(await read(path, { schema: { t: 'string', j: 'string' } })).toEqual([
    { t: '1969-12-31T23:59:59.999999Z', j: '[9007199254740993]' },
  ]);
  expect(await read(path, { columns: ['t'], schema: { t: 'timestamp' } })).toEqual([{ t: new Date(-1) }]);
  expect(warnings).toEqual([]);
  expect(await read(path)).toEqual([{ t: new Date(-1), j: [2 ** 53] }]);
  expect(warnings.splice(0).map(({ code }) => code)).toEqual(['TIMES_ROUNDED', 'NUMBERS_ROUNDED']);
});

test('columns chooses and orders the fields, and an unknown name lists the real ones', async () => {
  const path = await copy('SELECT 1 a, 2 b, 3 c');
  expect(JSON.stringify(await read(path, { columns: ['c', 'a'] }))).toBe('[{"c":3,"a":1}]');
  for (const options of [{ columns: ['A'] }, { schema: { A: 'int32' } }])
    await expect(sc.read(path, parquet(options)).count()).rejects.toMatchObject(
      failure('INVALID_ARGUMENT', /no column "A".*a, b, c/),
    );
});

test("integers: 'number' gives numbers at any depth, and refuses one that is not exact", async () => {
  const path = await copy('SELECT [MAP { 1::BIGINT: 2::UBIGINT }] small, 9007199254740993 AS large');
  expect(await read(path, { integers: 'number', schema: { large: 'bigint' } })).toEqual([
    { small: [new Map([[1, 2]])], large: 9_007_199_254_740_993n },
  ]);
  await expect(read(path, { integers: 'number' })).rejects.toMatchObject(
    failure('INPUT_UNREADABLE', /"large" holds 9007199254740993n/),
  );
});

test.each([
  ['7', 'INT64', 7n],
  ['7::BIGINT', 'int32', 7],
  ['7::BIGINT', 'string', '7'],
  ['0.1::DOUBLE', 'decimal(5,2)', '0.10'],
  ['19.90', 'number', 19.9],
  ['0.1::DECIMAL(38,20)', 'number', 0.1],
  ['12345678901234567::DECIMAL(20,2)', 'int64', 12_345_678_901_234_567n],
  [`'"né"'::JSON`, 'string', '"né"'],
  ["'[1]'", 'json', [1]],
  ["encode('né')", 'string', 'né'],
  ["DATE '2026-03-01'", 'string', '2026-03-01'],
  ["TIMESTAMP '2026-03-01'", 'date', new Date('2026-03-01')],
  ["'infinity'::DATE", 'int64', 2_147_483_647n],
  ['[{ a: 1, b: 2 }]', [{ b: 'string' }], [{ a: 1, b: '2' }]],
  ['MAP { 1: 2 }', new Map([['string', 'int64']]), new Map([['1', 2n]])],
])('a schema reads %s as %o', async (sql, type, value) => {
  expect(await read(await copy(`SELECT ${sql} AS v, 1 other`), { schema: { v: type } })).toEqual([
    { v: value, other: 1 },
  ]);
});

test.each([
  ['1.5::DOUBLE', 'int64', 'INPUT_UNREADABLE', /not a whole number/],
  ['3000000000', 'int32', 'INPUT_UNREADABLE', /outside the range/],
  ['1.25', 'decimal(5,1)', 'INPUT_UNREADABLE', /too many decimal places/],
  [`'${DIGITS}'::DECIMAL(38,10)`, 'number', 'INPUT_UNREADABLE', /too many digits/],
  ["'\\xFF'::BLOB", 'string', 'INPUT_UNREADABLE', /not UTF-8/],
  ["TIMESTAMP '2026-03-01 00:00:00.000001'", 'date', 'INPUT_UNREADABLE', /time of day/],
  ["'infinity'::TIMESTAMP", 'timestamp', 'INPUT_UNREADABLE', /infinite/],
  ["'7'", 'int32', 'INVALID_ARGUMENT', /cannot be read as int32/],
  ['[1]', 'int32', 'INVALID_ARGUMENT', /list column "v"/],
  ['1', ['int32'], 'INVALID_ARGUMENT', /cannot be read as list/],
  ['{ a: 1 }', { b: 'int32' }, 'INVALID_ARGUMENT', /no column "v.b"/],
])('a schema refuses to read %s as %o', async (sql, type, code, message) => {
  const path = await copy(`SELECT ${sql} AS v`);
  await expect(read(path, { schema: { v: type } })).rejects.toMatchObject(failure(code, message));
});

test.each([
  { codec: 'gzip' },
  { compression: 'zstd' },
  { integers: 'string' },
  { columns: 'a' },
  { columns: ['a', 'a'] },
  { schema: {} },
  { schema: ['int32'] },
  { schema: { a: 'integer' } },
  { schema: { a: 'decimal(39,2)' } },
  { schema: { a: ['int32', 'string'] } },
  { schema: { a: new Map([[['int32'], 'string']]) } },
])('the options %o are refused at once', (options) => {
  expect(() => parquet(options)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }));
});
