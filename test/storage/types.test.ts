import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { deserialize, serialize } from 'node:v8';
import { checkpointer, diskStore } from 'afterglow-rdd';
import { parquet } from 'afterglow-rdd/parquet';
import { Decimal } from 'decimal.js';
import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { folderStore } from '../../examples/custom-backend.mjs';
import { newContext } from '../support/context.mjs';
import { newFolder, newJournal } from '../support/files.mjs';
import { newProject, resultOf } from '../support/programs.mjs';
import { DATE_TIME, DECIMAL } from '../support/record-types.mjs';
import { failureOf, upTo } from '../support/values.mjs';

const MISSING = {
  code: 'FORMAT_UNSUPPORTED',
  message: expect.stringMatching(/^The stored data holds values of the type "Decimal".*"types" option/),
};
const IN_CENTS = { ...DECIMAL, encode: (d) => d.times(100).toString(), decode: (s) => new Decimal(s).div(100) };

const start = (dir, types, options = {}) =>
  newContext({ executors: 'inline', checkpointer: checkpointer(diskStore({ dir, durable: true })), types, ...options });

test.each([
  ['types', DECIMAL],
  ['types\\[0\\] takes', [null]],
  ['types\\[0\\].name', [{ ...DECIMAL, name: '' }]],
  ['types\\[0\\].type', [{ ...DECIMAL, type: () => {} }]],
  ['types\\[0\\].type is Date', [{ ...DECIMAL, type: Date }]],
  ['types\\[0\\].decode', [{ ...DECIMAL, decode: undefined }]],
  ['types\\[0\\].encode must return its result at once', [{ ...DECIMAL, encode: async () => '' }]],
  ['no option "compare"', [{ ...DECIMAL, compare: () => 0 }]],
  ['same name', [DECIMAL, { ...DATE_TIME, name: 'Decimal' }]],
  ['same class', [DECIMAL, { ...DECIMAL, name: 'other' }]],
])('a bad option is refused: %s', async (message, types) => {
  expect(await failureOf(newContext({ types }))).toMatchObject({
    code: 'INVALID_ARGUMENT',
    message: expect.stringMatching(message),
  });
});

test.each([
  ['encode of the type "Decimal" failed: .*Invalid argument', { encode: (d) => d.plus('x') }],
  ['returned a promise', { encode: (d) => Promise.resolve(d.toString()) }],
  ['returned an instance of the same class', { encode: (d) => d }],
  ['returned nothing', { encode: () => {} }],
  ['encoded.d is a cycle', { encode: (d) => ({ d }) }],
  ['encoded.f is a function', { encode: () => ({ f() {} }) }],
  ['decode of the type "Decimal" failed: .*Invalid argument', { decode: () => new Decimal('x') }],
  ['must return an instance of exactly Decimal', { decode: (s) => s }],
  ['decode must undo encode', { decode: (s) => new Decimal(s).round() }],
])('a faulty type is named: %s', async (message, fault) => {
  const sc = await newContext({ executors: 'inline', types: [{ ...DECIMAL, ...fault }] });
  const prices = sc.parallelize(['1.5'], 1).map((text) => new Decimal(text));
  expect(await failureOf(prices.collect())).toMatchObject({
    code: 'NOT_STORABLE',
    message: expect.stringMatching(message),
  });
});

test.each([
  ['checkpoint', (rdd) => rdd.checkpoint({ name: 'prices' })],
  ['cache', (rdd) => rdd.persist('OFF_HEAP', { name: 'prices' })],
])('a named %s is reused, refused without its type, and recomputed once that changes', async (_, keep) => {
  const [dir, offHeap] = [newFolder(), folderStore(newFolder())];
  const { note, take } = newJournal();
  const run = async (types) => {
    const sc = await start(dir, types, { stores: { offHeap } });
    const prices = keep(sc.range(1, 3, 1, 1).map((n) => new Decimal(note(n))));
    return [String(await prices.collect()), take().length];
  };
  expect(await run([DECIMAL])).toEqual(['1,2', 2]);
  expect(await failureOf(run(undefined))).toMatchObject(MISSING);
  expect(await run([DATE_TIME, DECIMAL])).toEqual(['1,2', 0]);
  expect(await run([IN_CENTS])).toEqual(['1,2', 2]);
  expect(await run([IN_CENTS])).toEqual(['1,2', 0]);
});

test('adding types leaves other checkpoints and memos as they are, and a memo can hold typed keys and results', async () => {
  const dir = newFolder();
  const { note, take } = newJournal();
  const plain = (sc) =>
    sc
      .parallelize([1, 2], 1)
      .mapAsync(async (n) => note(n), { memo: 'plain' })
      .map(note)
      .checkpoint({ name: 'plain' })
      .collect();
  const typed = (sc, texts) =>
    sc
      .parallelize(texts, 1)
      .map((text) => new Decimal(text))
      .mapAsync(async (d) => note(d).times(2), { memo: 'typed' })
      .collect();
  const without = await start(dir, undefined);
  await plain(without);
  expect(take()).toHaveLength(4);
  const sc = await start(dir, [DECIMAL]);
  expect([await plain(sc), take()]).toEqual([[1, 2], []]);
  expect([String(await typed(sc, ['1.5', '1.50'])), take().length]).toEqual(['3,3', 1]);
  expect([String(await typed(await start(dir, [DECIMAL]), ['2', '1.5'])), take().length]).toEqual(['4,3', 1]);
  expect(await failureOf(typed(without, ['1.5']))).toMatchObject({
    code: 'INVALID_KEY',
    message: expect.stringMatching(/instance of Decimal.*"types" option/),
  });
});

test('a stored checkpoint with types opens, with its keys where they were, but not without its types', async () => {
  const dir = newFolder();
  cpSync(fileURLToPath(new URL('../fixtures/stored/types-1', import.meta.url)), dir, { recursive: true });
  const sc = await start(dir, [DECIMAL, DATE_TIME]);
  const stored = sc.checkpointFile('fixture');
  const today = sc
    .range(0, 6, 1, 1)
    .map((n) => [new Decimal(n).div(4), n])
    .reduceByKey((a) => a, 3);
  const placesOf = async (rdd) => (await rdd.keys().glom().collect()).map(String);
  expect(await placesOf(stored)).toEqual(await placesOf(today));
  for (const n of upTo(6)) {
    const [time] = await stored.lookup(new Decimal(n).div(4));
    expect(time.toISO()).toBe(`200${n}-01-01T00:00:00.000Z`);
  }
  expect(await failureOf((await start(dir, [DATE_TIME])).checkpointFile('fixture').count())).toMatchObject(MISSING);
});

test('keys that were stored before their class had a type are never missed', async () => {
  class Point {
    constructor(x) {
      this.x = x;
    }
  }
  const dir = newFolder();
  const points = (sc) =>
    sc
      .range(0, 2, 1, 1)
      .map((n) => [new Point(n), n])
      .reduceByKey((a) => a, 8)
      .checkpoint({ name: 'points' });
  await points(await start(dir, undefined)).count();
  const sc = await start(dir, [{ name: 'Point', type: Point, encode: ({ x }) => x, decode: (x) => new Point(x) }]);
  expect(await failureOf(sc.checkpointFile('points').lookup(new Point(1)))).toMatchObject({
    code: 'FORMAT_UNSUPPORTED',
    message: expect.stringMatching(/before the type "Point" was added/),
  });
  expect(await points(sc).lookup(new Point(1))).toEqual([1]);
  expect(sc.warnings.find(({ code }) => code === 'BLOCK_UNREADABLE').message).toMatch(
    /before one of its types was added/,
  );
});

test('batches with typed values pass a serializer by, and Parquet refuses them', async () => {
  const serializer = { name: 'v8', encode: (records) => serialize(records), decode: (bytes) => deserialize(bytes) };
  const sc = await start(newFolder(), [DATE_TIME], { serializer });
  const rows = sc.range(0, 3000, 1, 1).map((n) => ({ at: n === 1500 ? DateTime.utc(2001) : n }));
  await rows.persist('MEMORY_ONLY_SER').count();
  expect(await rows.map(({ at }) => at.year ?? at).collect()).toEqual(upTo(3000).with(1500, 2001));
  const times = rows.filter(({ at }) => at.year);
  expect((await failureOf(times.save(join(newFolder(), 'out'), parquet()))).message).toMatch(/Parquet has no type for/);
});

test("a script's private class works on threads, and editing its methods is noticed", async () => {
  const job = (factor) => `
    import { createContext } from 'afterglow-rdd';
    import { DateTime } from 'luxon';
    class Money {
      static scale = 100;
      #cents;
      constructor(cents) { this.#cents = cents; }
      get cents() { return this.#cents; }
      plus(other) { return new Money(this.#cents + other.#cents * ${factor}); }
    }
    const sc = await createContext({ executors: 1, onWarning() {}, types: [
      { name: 'Money', type: Money, encode: (m) => m.cents, decode: (cents) => new Money(cents) },
      { name: 'DateTime', type: DateTime, encode: (t) => t.toMillis(), decode: (ms) => DateTime.fromMillis(ms) },
    ] });
    await sc.setCheckpointDir('checkpoints');
    const [fee, day] = [new Money(1), DateTime.fromMillis(0)];
    const kept = (rdd, name) => rdd.map((m) => [m.cents, Math.random()]).checkpoint({ name }).collect();
    console.log(JSON.stringify([
      ...await kept(sc.parallelize([[fee, day]], 1).map(([m]) => m.plus(m)), 'given'),
      ...await kept(sc.range(0, 1, 1, 1).map(() => day.isValid && fee.plus(fee)), 'captured'),
      ...await kept(sc.parallelize([fee], 1).map((m) => m.plus(new Money(1))), 'made'),
    ]));
    await sc.stop();`;
  const project = newProject({ 'job.mjs': job(1) }, ['luxon']);
  const first = await resultOf(project, ['job.mjs']);
  expect(first.map(([cents]) => cents)).toEqual([2, 2, 2]);
  expect(await resultOf(project, ['job.mjs'])).toEqual(first);
  writeFileSync(join(project, 'job.mjs'), job(2));
  expect((await resultOf(project, ['job.mjs'])).map(([cents]) => cents)).toEqual([3, 3, 3]);
});
