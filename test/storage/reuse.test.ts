import { csv } from 'afterglow-rdd';
import { expect, test } from 'vitest';
import { newContext } from '../support/context.mjs';
import { newFolder, newJournal, writeFiles } from '../support/files.mjs';

/** Each call is another application, with the same checkpoint folder. */
function applications(options = {}) {
  const saved = newFolder();
  return async (build) => {
    const sc = await newContext({ executors: 'inline' });
    await sc.setCheckpointDir(saved);
    return build(sc)
      .checkpoint({ name: 'job', ...options })
      .collect();
  };
}

test.each([
  ['zipWithIndex', (lines) => lines.zipWithIndex()],
  [
    'mapPartitionsWithIndex',
    (lines) =>
      lines.mapPartitionsWithIndex(async function* (index, records) {
        for await (const line of records) yield index + line;
      }),
  ],
  ['sample', (lines) => lines.sample(false, 0.5, 1)],
  ['randomSplit', (lines) => lines.randomSplit([1, 1], 1)[0]],
  ['zip', (lines, sc, files) => lines.zip(sc.range(0, 10 * files, 1, files))],
  ['coalesce', (lines) => lines.coalesce(2).glom()],
])('after a new first file, a checkpoint behind %s gives what a fresh run gives', async (_, step) => {
  const textOf = (name) => [...'0123456789'].map((digit) => name + digit).join('\n');
  const folder = newFolder({ b: textOf('b'), c: textOf('c'), d: textOf('d') });
  const job = (files) => (sc) => step(sc.textFile(folder, 1), sc, files);
  const run = applications();
  await run(job(3));
  writeFiles(folder, { a: textOf('a') });
  expect(await run(job(4))).toEqual(await applications()(job(4)));
});

test('under a version, input that moves to another branch of a union is computed by that branch', async () => {
  const { note, take } = newJournal();
  const run = applications({ version: 1 });
  const job = (quiet, loud) => (sc) =>
    sc.union([
      sc.parallelize(quiet).map((word) => note(word).toLowerCase()),
      sc.parallelize(loud).map((word) => note(word).toUpperCase()),
    ]);
  expect([await run(job(['Ab', 'Cd'], ['Ef'])), take()]).toEqual([
    ['ab', 'cd', 'EF'],
    ['Ab', 'Cd', 'Ef'],
  ]);
  expect([await run(job(['Ab'], ['Cd', 'Ef'])), take()]).toEqual([['ab', 'CD', 'EF'], ['Cd']]);
});

test('a new branch of a union, with the code of the others, costs only its own partitions', async () => {
  const { note, take } = newJournal();
  const run = applications();
  const job = (words) => (sc) => sc.union(words.map((word) => sc.parallelize([word]).map(note)));
  await run(job(['b', 'c']));
  take();
  expect([await run(job(['a', 'b', 'c'])), take()]).toEqual([['a', 'b', 'c'], ['a']]);
});

test('two checkpoints with one version and one input are not taken for each other by a later one', async () => {
  const run = applications();
  const job = (name, change) => (sc) => sc.parallelize(['Ab']).map(change).checkpoint({ name, version: 1 }).map(String);
  expect(await run(job('quiet', (word) => word.toLowerCase()))).toEqual(['ab']);
  expect(await run(job('loud', (word) => word.toUpperCase()))).toEqual(['AB']);
});

test('the name of a captured function counts, since a record may hold it', async () => {
  const run = applications();
  const job = (rules) => (sc) => sc.range(0, 1).flatMap((n) => rules.map((rule) => [rule.name, rule(n)]));
  const isZero = (n) => n === 0;
  const isNothing = (n) => n === 0;
  expect([await run(job([isZero])), await run(job([isNothing]))]).toEqual([[['isZero', true]], [['isNothing', true]]]);
});

test("a source's partition is reused while its value, its version, the name and the code of read are unchanged", async () => {
  const { note, take } = newJournal();
  const run = applications();
  const days = (partitions, changes) => (sc) =>
    sc.source({ name: 'days', partitions: () => partitions, version, read: ({ day }) => [note(day)], ...changes });
  // It is no part of the partitions' values.
  const revisions = { a: 1, b: 1, c: 1 };
  const version = ({ day }) => revisions[day];
  const [a, b, c, d] = [...'abcd'].map((day) => ({ day }));
  expect([await run(days([b, c])), take()]).toEqual([[...'bc'], [...'bc']]);
  expect([await run(days([a, b, c])), take()]).toEqual([[...'abc'], ['a']]);
  revisions.b++;
  expect([await run(days([a, b, c])), take()]).toEqual([[...'abc'], ['b']]);
  expect([await run(days([a], { read: ({ day }) => [note(day), 1] })), take()]).toEqual([['a', 1], ['a']]);
  expect([await run(days([a], { name: 'nights' })), take()]).toEqual([['a'], ['a']]);
  for (const _ of [1, 2]) {
    expect([await run(days([a, d])), take()]).toEqual([[...'ad'], ['d']]);
    for (const none of [undefined, ({ typo }) => new Date(typo), ({ day, typo }) => [day, typo]])
      expect([await run(days([a], { version: none })), take()]).toEqual([['a'], ['a']]);
  }
});

test("what a user's format has read is reused until its code, its options or its splits change", async () => {
  const { note, take } = newJournal();
  const run = applications();
  const folder = newFolder({ input: 'ab' });
  // Options with the names of those that the engine ignores in its own operators.
  const format = (options) => ({
    name: 'text',
    options,
    split: ({ size }) => [0, 1].map((at) => ({ start: 0, end: size, at })),
    async *read(file, { at }) {
      yield [note((await file.bytes(at, at + 1)).toString().repeat(this.options.count) + this.options.location)];
    },
  });
  const job = (options) => (sc) => sc.read(folder, format(options));
  expect([await run(job({ count: 1, location: '' })), take()]).toEqual([[...'ab'], [...'ab']]);
  expect([await run(job({ count: 1, location: '' })), take()]).toEqual([[...'ab'], []]);
  expect(await run(job({ count: 2, location: '' }))).toEqual(['aa', 'bb']);
  expect(await run(job({ count: 2, location: '!' }))).toEqual(['aa!', 'bb!']);
});

test("a split that a user's format has scanned is not reused once the splits before it differ", async () => {
  const run = applications();
  const folder = newFolder({ input: 'abc' });
  const numbering = {
    name: 'numbering',
    split: (_, ranges) => ranges,
    scan: { summarize() {}, next: ({ number = 0 }, _, split) => ({ ...split, number: number + 1 }) },
    read: (_, { number = 0 }) => [[number]],
  };
  // The last split is the same range both times.
  expect(await run((sc) => sc.read(folder, numbering, 3))).toEqual([0, 1, 2]);
  expect(await run((sc) => sc.read(folder, numbering, 4))).toEqual([0, 1, 2, 3]);
});

test('read with one of our formats reuses what the short method has stored', async () => {
  const { note, take } = newJournal();
  const run = applications();
  const folder = newFolder({ 'a.csv': 'id\n1\n' });
  const columns = { id: 'number' };
  const ids = (rows) => rows.map(({ id }) => note(id));
  expect([await run((sc) => ids(sc.csvFile(folder, { columns }))), take()]).toEqual([[1], ['1']]);
  expect([await run((sc) => ids(sc.read(folder, csv({ columns, maxRecordBytes: 99 })))), take()]).toEqual([[1], []]);
  expect([await run((sc) => ids(sc.read(folder, csv()))), take()]).toEqual([['1'], ['1']]);
});
