import type { FileFormat } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';
import { checkFormat, rangesOf } from '@afterglow/core/internal';
import { type Checks, type Suite, suiteOf } from '../run.js';
import { type FileFormatCheckOptions, type Fixture, makeFixture, sidesOf } from './fixture.js';
import { readingChecks } from './reading.js';
import { saveParts } from './writer.js';

/** A few batches' worth. */
const MANY = 2500;

// Each write is also held to its own promises: it reads all batches, and yields bytes that it then leaves alone.
const writingChecks: Checks<Fixture> = {
  async 'each saved part holds its records, however they are batched'({ format, open, records, expected }) {
    const { sides, file, assertReads } = await open();
    const parts = await saveParts(sides, [[records], records.flatMap((record) => [[], [record]]), [records.slice(-1)]]);
    if (!format.read) return;
    await assertReads('A part that was saved from one batch', file(parts[0]));
    await assertReads('A part that was saved from empty batches and batches of one', file(parts[1]));
    await assertReads('A part with one record', file(parts[2]), expected.slice(-1));
  },

  async 'a partition with no records can be saved, and reads as none'({ format, open, records }) {
    const { sides, file, assertReads } = await open();
    const [[alone], [first, filled, last]] = [
      await saveParts(sides, [[]]),
      await saveParts(sides, [[], [records], [[]]]),
    ];
    if (!format.read) return;
    await assertReads('A part between empty ones', file(filled));
    for (const bytes of [alone, first, last]) {
      for (const count of [1, 3])
        await assertReads('An empty part', file(bytes), [], rangesOf(bytes.length, count, undefined));
    }
  },

  async 'a part of several batches is saved whole, also with little memory'({ format, open, records, expected }) {
    const { sides, file, assertReads } = await open();
    const repeated = (some: unknown[]) => Array.from({ length: MANY }, (_, index) => some[index % some.length]);
    const batches = [0, 1000, 2000].map((start) => repeated(records).slice(start, start + 1000));
    const [bytes] = await saveParts(sides, [batches], 4096);
    for (const count of format.read ? [1, 2, 13] : [])
      await assertReads(
        `A long part, in ${count} ranges,`,
        file(bytes),
        repeated(expected),
        rangesOf(bytes.length, count, undefined),
      );
  },

  async 'the format can be copied to an executor, and writes there'({ format, open, records, elsewhere }) {
    const [bytes] = await elsewhere('thread', (copy) => saveParts(sidesOf(copy, copy), [[records]]));
    const { file, assertReads } = await open();
    if (format.read) await assertReads('A part that an executor saved', file(bytes));
  },
};

export function fileFormatSuite(format: FileFormat, options: FileFormatCheckOptions): Suite {
  if (format?.write) checkFormat(format, 'write');
  if (format?.read || !format?.write) checkFormat(format, 'read');
  const { records, expected = records, sample } = options ?? {};
  if (!Array.isArray(records) || records.length === 0)
    throw refused('records: an array of a few records that the format can hold');
  if (!Array.isArray(expected) || expected.length !== records.length)
    throw refused('expected to be left out, or to be an array with what reading gives for each of records');
  if (sample === undefined ? !format.write : typeof sample !== 'string' && !(sample instanceof Uint8Array))
    throw refused(
      'sample to be the bytes or the text of a file that holds records. Only a format with write can do without',
    );
  const checks = { ...(format.read && readingChecks), ...(format.write && writingChecks) };
  return suiteOf(checks, () => makeFixture(format, options), options, ['records', 'expected', 'sample']);
}

function refused(need: string): AfterglowError {
  return new AfterglowError('INVALID_ARGUMENT', `The checks of a format need the option ${need}.`);
}
