import { readFileSync } from 'node:fs';
import { crc32, gzipSync } from 'node:zlib';
import { AfterglowError } from 'afterglow-rdd';
import { parquet } from 'afterglow-rdd/parquet';
import fc from 'fast-check';
import { parquetReadObjects } from 'hyparquet';
import { parquetHeader } from 'hyparquet/src/column.js';
import type { ByteWriter } from 'hyparquet-writer';
import { writePageHeader } from 'hyparquet-writer/src/datapage.js';
import { expect, test } from 'vitest';
import { check } from '../../../test/support/properties.mjs';
import { failure, setUp } from './support.js';

const { sc, read, copy, craft, fileOf } = await setUp();

const ROWS = 5 * 2048;
const grouped = await copy(
  `SELECT range::INT id, CASE WHEN range % 3 = 0 THEN [range::INT, NULL] END list FROM range(${ROWS})`,
  'ROW_GROUP_SIZE 2048',
);
const small = readFileSync(await copy("SELECT range id, 'row ' || range AS text, [range] list FROM range(50)"));
const integer = (name) => ({ name, type: 'INT32', repetition_type: 'REQUIRED' });

test('each row group is in exactly one partition, however the file is split', async () => {
  const records = Array.from({ length: ROWS }, (_, id) => ({ id, list: id % 3 === 0 ? [id, null] : null }));
  const withPlainRanges = { ...parquet(), split: (_, ranges) => ranges };
  for (const [format, options, partitions] of [
    [parquet(), 1, 1],
    [parquet(), 2, 2],
    [parquet(), 50, 5],
    [parquet(), { splitBytes: 1024 }, 5],
    [withPlainRanges, 7, 7],
  ]) {
    const parts = await sc.read(grouped, format, options).glom().collect();
    expect(parts).toHaveLength(partitions);
    expect(JSON.stringify(parts.flat())).toBe(JSON.stringify(records));
  }
});

test('a file with no rows is one empty partition', async () => {
  const path = await copy('SELECT 1 a WHERE false');
  expect(await sc.read(path, parquet(), 4).glom().collect()).toEqual([[]]);
});

test('pages with no nulls, which take a shorter way, give what the library gives', async () => {
  const run = fc.record({ length: fc.integer({ min: 1, max: 1500 }), kinds: fc.constantFrom(0, 1, 3, 300, 1e6) });
  await check(12, fc.array(run, { minLength: 1, maxLength: 4 }), fc.boolean(), async (runs, isOurs) => {
    const n = runs.flatMap(({ length, kinds }) => Array.from({ length }, (_, row) => (kinds ? row % kinds : null)));
    const selects = runs.map(
      ({ length, kinds }) => `SELECT (range % nullif(${kinds}, 0))::INT n FROM range(${length})`,
    );
    const path = isOurs
      ? craft([{ ...integer('n'), repetition_type: 'OPTIONAL' }], { n })
      : await copy(`SELECT n, n / 4 x, n::TEXT s FROM (${selects.join(' UNION ALL ')})`, 'ROW_GROUP_SIZE 2048');
    const expected = await parquetReadObjects({ file: new Uint8Array(readFileSync(path)).buffer });
    expect(expected).toHaveLength(n.length);
    expect(JSON.stringify(await read(path))).toBe(JSON.stringify(expected));
  });
});

test('a footer that is larger than the first fetch is read', async () => {
  const path = await copy('SELECT 1 a', `KV_METADATA { note: '${'x'.repeat(40_000)}' }`);
  expect(await read(path)).toEqual([{ a: 1 }]);
});

test.each([
  ['empty', Buffer.alloc(0), /is empty/],
  ['truncated', small.subarray(0, -20), /is truncated/],
  ['headless', small.subarray(-300), /is damaged/],
  ['encrypted', Buffer.from('PARE some secret bytes PARE'), /is encrypted/],
  ['CSV', Buffer.from('id,name\n1,Ada\n2,Bo\n'), /is not Parquet.*csv\(\)/],
  ['gzipped', gzipSync(small), /gzip. Unpack/],
])('a file that is %s is refused by name', async (_, bytes, message) => {
  const path = fileOf(bytes);
  const error = await read(path).catch((error) => error);
  expect(error).toMatchObject(failure('INPUT_UNREADABLE', message));
  expect(error.message).toContain(path);
});

test.each([
  ['is encrypted', (chunk) => Object.assign(chunk, { encrypted_column_metadata: Buffer.from('secret') })],
  ['is compressed with LZO', (chunk) => Object.assign(chunk.meta_data, { codec: 'LZO' })],
])('a column that %s is refused, and the others can be read', async (problem, alter) => {
  const change = (writer) => alter(writer.row_groups[0].columns[1]);
  const path = craft([integer('a'), integer('b')], { a: [1], b: [2] }, { change });
  await expect(read(path)).rejects.toMatchObject(failure('INPUT_UNREADABLE', new RegExp(`"b" ${problem}`)));
  expect(await read(path, { columns: ['a'] })).toEqual([{ a: 1 }]);
});

test.each([1n, 3n])('a column of two values is damaged if its row group claims %d rows', async (rows) => {
  const change = (writer) => {
    writer.num_rows = writer.row_groups[0].num_rows = rows;
  };
  await expect(read(craft([integer('a')], { a: [1, 2] }, { change }))).rejects.toMatchObject(
    failure('INPUT_UNREADABLE', /is damaged: the column "a"/),
  );
});

test("a page's checksum is checked, if it has one", async () => {
  const withChecksum = (error: number) => (writer) => {
    const [chunk, bytes] = [writer.row_groups[0].columns[0].meta_data, writer.writer as ByteWriter];
    const reader = { view: bytes.view, offset: Number(chunk.data_page_offset) };
    const header = parquetHeader(reader);
    const [page, start] = [bytes.getBytes().slice(reader.offset), bytes.offset];
    writePageHeader(bytes, { ...header, crc: crc32(page) ^ error });
    bytes.appendBytes(page);
    Object.assign(chunk, { data_page_offset: BigInt(start), total_compressed_size: BigInt(bytes.offset - start) });
  };
  const readWith = (error: number) => read(craft([integer('a')], { a: [1] }, { change: withChecksum(error) }));
  expect(await readWith(0)).toEqual([{ a: 1 }]);
  await expect(readWith(1)).rejects.toMatchObject(failure('INPUT_UNREADABLE', /checksum/));
});

test('a changed byte gives every row or INPUT_UNREADABLE, and never another error', async () => {
  let refused = 0;
  await check(100, fc.noBias(fc.nat(small.length - 1)), fc.integer({ min: 1, max: 255 }), async (at, bits) => {
    const bytes = Buffer.from(small);
    bytes[at] ^= bits;
    const outcome = await read(fileOf(bytes)).then(
      (records) => records.length,
      (error) => error.code,
    );
    expect([50, 'INPUT_UNREADABLE']).toContain(outcome);
    if (outcome !== 50) refused++;
  });
  expect(refused).toBeGreaterThan(10);
});

test("the file system's errors pass through, from the footer and from a column", async () => {
  const [format, fault] = [parquet(), new AfterglowError('INPUT_CHANGED', 'It changed.')];
  const failingFrom = (call: number) => {
    let calls = 0;
    const bytes = async (start, end) => (++calls >= call ? Promise.reject(fault) : small.subarray(start, end));
    return { path: 'small', size: small.length, bytes };
  };
  const whole = { start: 0, end: small.length };
  await expect(format.split(failingFrom(1), [whole])).rejects.toBe(fault);
  await expect(format.read(failingFrom(2), whole, { fields: undefined }).next()).rejects.toBe(fault);
});
