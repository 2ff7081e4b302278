import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { csv, jsonLines, text } from 'afterglow-rdd';
import { expect, test } from 'vitest';
import { killAll, newContext, testWithExecutors } from '../support/context.mjs';
import { newFolder, newJournal } from '../support/files.mjs';
import { upTo } from '../support/values.mjs';

/** A record for each byte. */
const bytes = {
  name: 'bytes',
  extension: '.bin',
  split: (_, ranges) => ranges,
  async *read(file, { start, end }) {
    for await (const chunk of file.read(start, end)) yield [...chunk];
  },
  async *write(batches) {
    for await (const batch of batches) yield Uint8Array.from(batch);
  },
};

const fileOf = (content, name = 'input') => join(newFolder({ [name]: content }), name);

test('a binary format saves, and reads back in any number of partitions', async () => {
  const sc = await newContext();
  const out = join(newFolder(), 'out');
  await sc.range(0, 256, 1, 2).save(out, bytes);
  expect(readdirSync(out).sort()).toEqual(['_SUCCESS', 'part-00000.bin', 'part-00001.bin']);
  expect(await sc.read(out, bytes, 7).getNumPartitions()).toBe(7);
  expect(await sc.read(out, bytes, 7).collect()).toEqual(upTo(256));
  expect(await sc.read(out, { ...bytes, split: undefined }, 7).getNumPartitions()).toBe(2);
});

test('a format chooses its own splits from an index, and a scan runs once and completes them in order', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  // The first byte is the number of groups, and each of the next is a group's length.
  const grouped = {
    name: 'grouped',
    async split(file) {
      const [groups] = await file.bytes(0, 1);
      let end = 1 + groups;
      return [...(await file.bytes(1, end))].map((length, group) => {
        end += length;
        return { start: end - length, end, group: BigInt(group) };
      });
    },
    scan: {
      summarize(file, { start, end, group }) {
        note(group);
        return file.bytes(start, end);
      },
      next: (previous, summary, split) => ({ ...split, before: [...(previous.before ?? []), ...summary] }),
    },
    *read(_, { group, before }) {
      yield [[group, before]];
    },
  };
  const rdd = sc.read(fileOf(Buffer.from([3, 1, 2, 1, 10, 20, 21, 30])), grouped);
  expect(await rdd.getNumPartitions()).toBe(3);
  expect(take()).toEqual([]);
  const expected = [
    [0n, undefined],
    [1n, [10]],
    [2n, [10, 20, 21]],
  ];
  expect([await rdd.collect(), await rdd.collect()]).toEqual([expected, expected]);
  expect(take()).toEqual(['0', '1']);
});

test('a format may give columns, and is told which fields are wanted, but never for records that are stored', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const columnar = {
    name: 'columnar',
    *read(_, __, { fields }) {
      note(JSON.stringify(fields ?? 'all'));
      const all = { id: Int32Array.from(upTo(2500)), ['__proto__']: upTo(2500).map(String) };
      yield { length: 2500, columns: fields ? Object.fromEntries(fields.map((name) => [name, all[name]])) : all };
    },
  };
  const rdd = sc.read(fileOf('x'), columnar);
  expect([await rdd.count(), take()]).toEqual([2500, ['[]']]);
  expect([await rdd.filter(({ id }) => id > 0).count(), take()]).toEqual([2499, ['["id"]']]);
  expect([await rdd.filter((row) => Object.keys(row).length > 1).count(), take()]).toEqual([2500, ['"all"']]);
  expect([await rdd.cache().count(), take()]).toEqual([2500, ['"all"']]);
  expect((await rdd.collect()).map(Object.entries)).toEqual(
    upTo(2500).map((id) => [
      ['id', id],
      ['__proto__', String(id)],
    ]),
  );
});

test('a format that reuses or changes its arrays cannot change a cache', async () => {
  const sc = await newContext();
  const careless = {
    name: 'careless',
    *read() {
      const batch = [];
      for (const n of [1, 2, 3]) {
        batch[0] = n;
        yield batch;
      }
    },
    async *write(batches) {
      for await (const batch of batches) yield Uint8Array.from(batch.splice(0));
    },
  };
  const rdd = sc.read(fileOf('x'), careless).cache();
  await rdd.count();
  await rdd.save(join(newFolder(), 'out'), careless);
  expect([await rdd.collect(), sc.warnings]).toEqual([[1, 2, 3], []]);
});

test('a format reports bad records and warnings as ours do, and adds to accumulators once', async () => {
  const sc = await newContext();
  const seen = sc.accumulator(0);
  const path = fileOf(Buffer.from([1, 0, 3, 0]));
  const nonZero = {
    ...bytes,
    async *read(file, { start, end }, { warn, reportBadRecords }) {
      for (const [at, byte] of (await file.bytes(start, end)).entries()) {
        seen.add(1);
        warn({ code: 'MINE', message: 'Mind the gap.' });
        if (byte === 0) await reportBadRecords([{ line: start + at + 1, text: '0', message: 'it is zero.' }]);
        else yield [byte];
      }
    },
  };
  const lines = [];
  const rdd = sc.read(path, nonZero, { partitions: 2, onBadRecord: ({ line }) => lines.push(line) });
  expect([await rdd.collect(), await rdd.count()]).toEqual([[1, 3], 2]);
  expect([lines.sort(), seen.value, sc.warnings]).toEqual([[2, 4], 4, [{ code: 'MINE', message: 'Mind the gap.' }]]);
  await expect(sc.read(path, nonZero).count()).rejects.toMatchObject({
    code: 'BAD_RECORD',
    message: expect.stringContaining(`${path}, line 2: it is zero.`),
  });
});

test('our formats work through read and save, and as copies that a user has changed', async () => {
  const sc = await newContext();
  const rows = upTo(60).map((id) => ({ id, note: `line\n"${id}", more` }));
  const formats = [csv({ columns: { id: 'number' }, delimiter: ';' }), jsonLines()];
  for (const format of formats.flatMap((ours) => [ours, { ...ours, name: 'copy' }])) {
    const out = join(newFolder(), 'out');
    await sc.parallelize(rows, 1).save(out, format);
    expect(await sc.read(out, format, 9).collect()).toEqual(rows);
  }
  const lines = text();
  const shouting = {
    ...lines,
    async *read(file, ...rest) {
      for await (const batch of lines.read(file, ...rest)) yield batch.map((line) => line.toUpperCase());
    },
    async *write(batches, context) {
      async function* withGaps() {
        for await (const batch of batches) yield* [[], batch];
      }
      yield* lines.write(withGaps(), context);
    },
  };
  const out = join(newFolder(), 'out');
  await sc.read(fileOf(gzipSync('a\nb\n'), 'log.gz'), shouting, 4).save(out, shouting);
  expect(await sc.read(out, lines).collect()).toEqual(['A', 'B']);
});

/** Pads each number to the length of the longest in any part. */
const aligned = {
  name: 'aligned',
  survey: {
    async summarize(batches) {
      let longest = 0;
      for await (const batch of batches) for (const { n } of batch) longest = Math.max(longest, `${n}`.length);
      return longest;
    },
    combine: (lengths) => Math.max(...lengths),
  },
  async *write(batches, { surveyed }) {
    for await (const batch of batches)
      yield Buffer.from(batch.map(({ n }) => `${`${n}`.padStart(surveyed, '0')}\n`).join(''));
  },
};

test.each([{}, { single: true }, { partitionBy: ['odd'] }])(
  'a survey sees all the records before any is saved with %j, and each is computed once',
  async (options) => {
    const sc = await newContext();
    const { note, take } = newJournal();
    const out = join(newFolder(), 'out');
    const rdd = sc.parallelize([1, 23, 456], 3).map((n) => ({ n: note(n), odd: n % 2 }));
    await rdd.save(out, aligned, options);
    expect((await sc.textFile(out).collect()).sort()).toEqual(['001', '023', '456']);
    expect([take(), sc.getRDDStorageInfo(), `${rdd.getStorageLevel()}`]).toEqual([
      ['1', '23', '456'],
      [],
      `${sc.range(0, 1).getStorageLevel()}`,
    ]);
  },
);

testWithExecutors('records that are lost after a survey are computed again', async () => {
  const sc = await newContext();
  const out = join(newFolder(), 'out');
  globalThis.afterSurvey = () => killAll(sc);
  const combine = (lengths) => globalThis.afterSurvey().then(() => Math.max(...lengths));
  await sc.parallelize([{ n: 1 }, { n: 23 }], 2).save(out, { ...aligned, survey: { ...aligned.survey, combine } });
  expect(await sc.textFile(out).collect()).toEqual(['01', '23']);
});

test('mistakes in a format or in its use are errors that name them, and leave earlier output', async () => {
  const sc = await newContext();
  const path = fileOf('abcd');
  const out = join(newFolder(), 'out');
  await sc.parallelize([65], 1).save(out, bytes);
  const reading = (changes) => async () => sc.read(path, { ...bytes, ...changes }, 2).collect();
  const saving = (format, options) => () => sc.range(0, 9, 1, 2).save(out, format, { overwrite: true, ...options });
  const fail = () => {
    throw new Error('on purpose');
  };
  const reportsWithoutWaiting = (record) =>
    function* (_, __, { reportBadRecords }) {
      reportBadRecords([{ text: '', message: 'it is bad.', ...record }]);
      yield [];
    };
  const mistakes = [
    [async () => sc.read(path, csv), 'INVALID_ARGUMENT', 'calling csv()'],
    [async () => sc.read(path, csv(), { header: false }), 'INVALID_ARGUMENT', 'no option "header"'],
    [async () => text({ partitions: 2 }), 'INVALID_ARGUMENT', 'no option "partitions"'],
    [reading({ read: undefined }), 'INVALID_ARGUMENT', 'has no read()'],
    [reading({ read: () => ['record'] }), 'INVALID_RECORD', 'yield [record]'],
    [reading({ read: () => [[Promise.resolve(1)]] }), 'ASYNC_RESULT', 'Promise.all'],
    [reading({ read: (file) => [[file.size]] }), 'INVALID_ARGUMENT', 'takes no split'],
    [reading({ read: reportsWithoutWaiting({ line: 1 }) }), 'BAD_RECORD', 'line 1'],
    [reading({ read: reportsWithoutWaiting({}) }), 'INVALID_ARGUMENT', 'The line of a bad record'],
    [() => sc.read(path, csv({ columns: ['b'] })).count(), 'INVALID_ARGUMENT', 'for saving'],
    [reading({ read() {} }), 'INVALID_RECORD', 'generator'],
    [reading({ read: () => [{ length: 2, columns: { a: [1] } }] }), 'INVALID_RECORD', 'column "a"'],
    [reading({ read: fail }), 'USER_CODE', path],
    [reading({ split: fail }), 'USER_CODE', 'split() of the format "bytes"'],
    [reading({ split: () => [{ start: 0, end: 5 }] }), 'INVALID_ARGUMENT', "file's size of 4"],
    [reading({ split: () => [{ start: 0, end: 4, fail }] }), 'NOT_STORABLE', 'A split of the format'],
    [reading({ scan: { summarize() {}, next() {} } }), 'INVALID_ARGUMENT', 'scan.next()'],
    [() => sc.read(fileOf(gzipSync('a'), 'a.bin.gz'), bytes).count(), 'INPUT_UNREADABLE', 'gzip'],
    [saving({ ...bytes, write: undefined }), 'INVALID_ARGUMENT', 'has no write()'],
    [saving({ ...bytes, write: () => [Buffer.from('x')] }), 'INVALID_ARGUMENT', 'records would be lost'],
    [saving({ ...bytes, write: () => ['x'] }), 'INVALID_ARGUMENT', 'must yield bytes'],
    [saving({ ...bytes, extension: '/../x' }), 'INVALID_ARGUMENT', 'extension'],
    [saving({ ...bytes, checkParts: fail }), 'USER_CODE', 'checkParts()'],
    [saving({ ...bytes, amendParts: fail }), 'USER_CODE', 'amendParts()'],
    [saving({ ...bytes, survey: { summarize() {}, combine: fail } }), 'USER_CODE', 'survey.combine()'],
    [saving(bytes, { compression: 'gzip' }), 'INVALID_ARGUMENT', 'gzip'],
    [saving(text({ encoding: 'utf-16le' })), 'INVALID_ARGUMENT', 'encoding is only for reading'],
    [saving(csv({ decimal: ',' })), 'INVALID_ARGUMENT', 'decimal is only for reading'],
    [saving(csv({ skipLines: 1 })), 'INVALID_ARGUMENT', 'skipLines is only for reading'],
  ];
  for (const [attempt, code, words] of mistakes)
    await expect(attempt(), words).rejects.toMatchObject({ code, message: expect.stringContaining(words) });
  expect(readFileSync(join(out, 'part-00000.bin'), 'utf8')).toBe('A');
});

test('streams that a format leaves open are closed for it', async () => {
  const { note, read } = newJournal();
  const open = () => ({
    stat: async (path) => ({ path, size: 2, version: '1' }),
    async *read() {
      try {
        for (;;) yield Uint8Array.of(7);
      } finally {
        note('closed');
      }
    },
    async close() {},
  });
  const firstChunk = async (file) => (await file.read()[Symbol.asyncIterator]().next()).value;
  const peeking = {
    name: 'peeking',
    split: (file, ranges) => firstChunk(file).then(() => ranges),
    async *read(file, _) {
      yield [...(await firstChunk(file))];
    },
  };
  const sc = await newContext({ fileSystems: { endless: { name: 'endless', open } } });
  expect(await sc.read('endless://file', peeking).collect()).toEqual([7]);
  await expect.poll(read).toEqual(['closed', 'closed']);
});
