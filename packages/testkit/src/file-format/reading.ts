import { gzipSync } from 'node:zlib';
import { checkReadResult, rangesOf } from '@afterglow/core/internal';
import { type Checks, NOT_OFFERED } from '../run.js';
import { assertRecords, type Fixture } from './fixture.js';
import { fileOf, readContext, recordsOf, splitsOf } from './reader.js';

/** A larger file is cut at this many offsets: half of them at its ends, and half spread over it. */
const MAX_CUTS = 400;

export const readingChecks: Checks<Fixture> = {
  async 'read gives the records of a file, however its bytes are chunked'({ open, expected }) {
    const { content, file, assertReads } = await open();
    const bytes = await content();
    await assertReads('The file', file(bytes));
    for (const size of [1, 7]) await assertReads(`The file, in chunks of ${size} bytes,`, file(bytes, size), expected);
  },

  async 'with split, each record is in exactly one split, wherever the file is cut'({ format, open, expected }) {
    if (!format.split) return NOT_OFFERED;
    const { content, file, assertReads } = await open();
    const bytes = await content();
    const size = bytes.length;
    for (const at of cutsIn(size)) {
      const ranges = [
        { start: 0, end: at },
        { start: at, end: size },
      ];
      await assertReads(`The file of ${size} bytes, cut at ${at},`, file(bytes), expected, ranges);
    }
    // With more ranges than bytes, each record spans several, and some are empty.
    for (const count of [3, 7, Math.min(size + 2, MAX_CUTS)])
      await assertReads(
        `The file of ${size} bytes, cut into ${count},`,
        file(bytes),
        expected,
        rangesOf(size, count, undefined),
      );
  },

  async 'a split gives the same records again, also after a read that stopped early'({ open, expected }) {
    const { sides, content, file } = await open();
    const input = file(await content());
    const splits = await splitsOf(sides, input, rangesOf(input.size, 2, undefined));
    for (const split of splits) {
      for await (const _ of checkReadResult(sides.executor.read?.(input, split, readContext()), sides.executor.name))
        break;
    }
    for (const turn of ['second', 'third'])
      assertRecords(`The ${turn} read of the same splits`, await recordsOf(sides.executor, input, splits), expected);
  },

  async 'a job that reads only some fields gets those, and as many records'({ open, expected }) {
    const { sides, content, file } = await open();
    const input = file(await content());
    const splits = await splitsOf(sides, input, [{ start: 0, end: input.size }]);
    const names = typeof expected[0] === 'object' && !Array.isArray(expected[0]) ? Object.keys(expected[0] ?? {}) : [];
    for (const fields of [[], ...names.map((name) => [name]), ['no such field']]) {
      const pick = (record: unknown) => fields.map((name) => Object(record)[name]);
      const read = await recordsOf(sides.executor, input, splits, fields);
      assertRecords(`With the fields [${fields}], the file`, read.map(pick), expected.map(pick));
    }
  },

  async 'with unpacksGzip, a .gz file gives the same records, and only once'({ format, open, path, expected }) {
    if (!format.unpacksGzip) return NOT_OFFERED;
    const { content, assertReads } = await open();
    const packed = fileOf(gzipSync(await content()), `${path}.gz`);
    for (const count of [1, 3])
      await assertReads(`The .gz file, in ${count} ranges,`, packed, expected, rangesOf(packed.size, count, undefined));
  },

  async 'with readsOnlyContent, a file that has moved gives the same records'({ format, open }) {
    if (!format.readsOnlyContent) return NOT_OFFERED;
    const { content, assertReads } = await open();
    await assertReads('The file, under another path,', fileOf(await content(), '/moved/renamed'));
  },

  async 'the format can be copied to an executor, and reads there'({ open, path, expected, elsewhere }) {
    const { sides, content, file } = await open();
    const bytes = await content();
    const splits = await splitsOf(sides, file(bytes), rangesOf(bytes.length, 2, undefined));
    await elsewhere('thread', async (format) =>
      assertRecords('The file', await recordsOf(format, fileOf(bytes, path), splits), expected),
    );
  },
};

function cutsIn(size: number): number[] {
  const offsets = Array.from({ length: Math.min(size + 1, MAX_CUTS) }, (_, index) => index);
  if (size < MAX_CUTS) return offsets;
  const nearEnds = offsets.slice(0, MAX_CUTS / 4).flatMap((offset) => [offset, size - offset]);
  return [...nearEnds, ...rangesOf(size, MAX_CUTS / 2, undefined).map(({ start }) => start)];
}
