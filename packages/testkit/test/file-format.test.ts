import { csv, type FileFormat, jsonLines, text } from '@afterglow/core';
import { parquet } from '@afterglow/format-parquet';
import { checkFileFormat, testFileFormat } from '@afterglow/testkit';
import { expect, test } from 'vitest';
import { checkPicker } from './only-check.js';

const people = [
  { name: 'Ada', note: 'a, "quoted"\nnote' },
  { name: 'é 日本', note: 'plain' },
];

testFileFormat(test, text(), { records: ['one', '', 'é 日本'] });
testFileFormat(test, jsonLines(), { records: [...people, { nested: [1, null] }] });
testFileFormat(test, csv(), { records: people });
testFileFormat(test, parquet(), { records: people });

/** Each number is two bytes. */
const pairs: FileFormat<number, number> = {
  name: 'pairs',
  split: (_, ranges) => ranges.map(({ start, end }) => ({ start: start - (start % 2), end: end - (end % 2) })),
  async *read(file, { start, end }) {
    const bytes = await file.bytes(start, end);
    yield Array.from({ length: bytes.length >> 1 }, (_, index) => bytes.readUInt16LE(2 * index));
  },
  async *write(batches) {
    for await (const batch of batches) yield new Uint8Array(Uint16Array.from(batch).buffer);
  },
};
const records = [1, 300, 65_535];
const onlyCheck = checkPicker(testFileFormat<number, number, { start: number; end: number }>);

test('a format that only reads is checked with a sample, and needs one', async () => {
  const reading = { ...pairs, write: undefined };
  const { passed, failed } = await checkFileFormat(reading, { records: [1, 2], sample: Uint8Array.of(1, 0, 2, 0) });
  expect([failed, passed.length]).toEqual([[], 5]);
  await expect(checkFileFormat(reading, { records })).rejects.toThrow('need the option sample');
});

test('records of a class that the format has captured are compared by their fields', async () => {
  class Point {
    constructor(x: number) {
      Object.assign(this, { x });
    }
  }
  const points: FileFormat<Point> = {
    name: 'points',
    async *read(file) {
      yield Array.from(await file.bytes(0, file.size), (x) => new Point(x));
    },
  };
  const failures = async (x: number) =>
    (await checkFileFormat(points, { records: [new Point(x)], sample: Uint8Array.of(1) })).failed;
  expect(await failures(1)).toEqual([]);
  expect((await failures(2))[0].error.message).toContain('not Point { x: 2 }');
});

test.each<[flaw: string, caughtBy: string, message: string, Partial<typeof pairs>]>([
  ['cuts records in two', 'exactly one split', 'cut at 1', { split: (_, ranges) => ranges }],
  [
    'reads the whole file for each split',
    'exactly one split',
    'gave 6 records, not 3',
    { read: (file, _, context) => pairs.read?.(file, { start: 0, end: file.size }, context) as never },
  ],
  [
    'writes only its first batch',
    'however they are batched',
    'before it had read all',
    {
      async *write(batches) {
        for await (const batch of batches) return yield new Uint8Array(Uint16Array.from(batch).buffer);
      },
    },
  ],
  [
    'reuses its buffer',
    'however they are batched',
    'changed a chunk',
    {
      async *write(batches) {
        const buffer = Buffer.alloc(2);
        for await (const batch of batches)
          for (const number of batch) yield buffer.subarray(0, buffer.writeUInt16LE(number));
      },
    },
  ],
  ['claims to unpack gzip', 'unpacksGzip', 'The .gz file', { unpacksGzip: true }],
])('a format that %s is caught', async (_, caughtBy, message, flaw) => {
  await expect(onlyCheck(caughtBy, { ...pairs, ...flaw }, { records })()).rejects.toThrow(message);
});
