// What the `reuse` event says was taken from earlier runs. Times are checked only against what the work must have taken.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { folderStore } from '../../examples/custom-backend.mjs';
import { applications } from '../support/applications.mjs';
import { lastTasks, total } from '../support/context.mjs';
import { hear } from '../support/events.mjs';
import { filesIn, flipByte, newFolder, writeFiles } from '../support/files.mjs';
import { spin } from '../support/values.mjs';

const CALL_MS = 20;
const slowLength = (text) => setTimeout(CALL_MS, text.length);
const atLeastOneCall = expect.toSatisfy((ms) => ms >= CALL_MS / 2);

/** Each call of `run` is another application, and gives its `reuse` events. The input has three files of two lines. */
function setUp(job, options = {}) {
  const start = applications(options);
  const input = newFolder({ a: 'a\naa', b: 'b\nbb', c: 'c\ncc' });
  async function run() {
    const sc = await start();
    const heard = hear(sc, 'reuse');
    await job(sc.textFile(input, 1), sc);
    return Object.assign([...heard], { sc });
  }
  const stored = (part) => filesIn(start.saved).filter((path) => path.includes(part));
  return { run, input, saved: start.saved, stored };
}

test('a checkpoint has its name, place and size, what was reused, why the rest was not, and what that saved', async () => {
  // Far longer than the reading of its result, which is taken off the saving.
  const verySlow = (text) => setTimeout(1000, text.length);
  const { run, input, saved } = setUp((lines) => lines.mapAsync(verySlow).checkpoint({ name: 'lengths' }).sum());
  const common = { kind: 'checkpoint', name: 'lengths', jobId: 0, location: saved };
  const [first] = await run();
  expect(first).toMatchObject({ ...common, partitions: 3, reused: 0, timeSavedMs: 0, callsSaved: 0 });

  writeFiles(input, { d: 'd\ndd' });
  const heard = await run();
  expect([...heard]).toMatchObject([
    {
      ...common,
      partitions: 4,
      reused: 3,
      reasons: [expect.stringMatching(/input is new \(.*d\)/)],
      bytes: (first.bytes * 4) / 3,
      timeSavedMs: atLeastOneCall,
      callsSaved: 6,
    },
  ]);
  expect(lastTasks(heard.sc).map(({ reuseHits, reuseMisses }) => [reuseHits, reuseMisses])).toEqual([
    [1, 0],
    [1, 0],
    [1, 0],
    [0, 1],
  ]);
  expect([...(await run())]).toMatchObject([{ reused: 4, reasons: [], callsSaved: 8 }]);
});

test.each([
  ['a checkpoint', (waiting) => waiting.checkpoint({ name: 'waits' }).count()],
  ['a shuffle', (waiting) => waiting.distinct(2).checkpoint({ name: 'waits' }).count()],
  ['a loop', (waiting, sc) => sc.iterate(waiting, (rdd) => rdd.map((n) => n), { name: 'waits', maxRounds: 1 })],
])('%s whose tasks waited side by side has saved no more than the time of their executor', async (_, action) => {
  const job = (_lines, sc) =>
    action(
      sc.range(0, 8, 1, 8).mapAsync((n) => setTimeout(500, n)),
      sc,
    );
  const { run } = setUp(job, { executors: 1 });
  const startedAt = performance.now();
  await run();
  const elapsed = performance.now() - startedAt;
  const [{ timeSavedMs, callsSaved }] = await run();
  expect(callsSaved).toBe(8);
  expect(timeSavedMs).toBeLessThanOrEqual(elapsed);
});

test('a later job on the same RDD does not count the saving again', async () => {
  const { run } = setUp(async (lines) => {
    const lengths = lines.mapAsync(slowLength).checkpoint({ name: 'lengths' });
    await lengths.sum();
    await lengths.max();
  });
  await run();
  expect([...(await run())]).toMatchObject([{ jobId: 0, callsSaved: 6 }]);
});

test('a damaged partition does not count as reused, and lost notes cost only the figures', async () => {
  const { run, stored } = setUp((lines) => lines.mapAsync(slowLength).checkpoint({ name: 'lengths' }).sum());
  await run();
  flipByte(stored('/partitions/')[0]);
  expect([...(await run())]).toMatchObject([
    { reused: 2, callsSaved: 4, reasons: ['what was stored could not be read'] },
  ]);
  rmSync(stored('notes')[0]);
  expect([...(await run())]).toMatchObject([{ reused: 3, callsSaved: 0, timeSavedMs: 0 }]);
});

test.each([
  ['a checkpoint after a shuffle saves the work before it only if the shuffle is skipped', false, 0],
  ['an incremental one also saves that of the input that it has kept', true, 6],
])('%s', async (_, incremental, callsSaved) => {
  const { run, input } = setUp((lines) =>
    lines.mapAsync(slowLength).distinct(2).checkpoint({ name: 'lengths', incremental }).count(),
  );
  await run();
  expect([...(await run())]).toMatchObject([{ reused: 2, callsSaved: 6 }]);
  writeFiles(input, { d: 'd\ndd' });
  expect([...(await run())]).toMatchObject([{ reused: 0, callsSaved }]);
  expect([...(await run())]).toMatchObject([{ reused: 2, callsSaved: 8 }]);
});

test.each([
  [
    'counts once for two names',
    (lengths) =>
      lengths
        .map((n) => -n)
        .checkpoint({ name: 'second' })
        .count(),
    6,
  ],
  ['counts for none if a later job runs it after all', (lengths) => lengths.count(), 0],
])('the work before a shuffle %s', async (_, then, callsSaved) => {
  const job = async (lines) => {
    const lengths = lines.mapAsync(slowLength).distinct(2);
    await lengths
      .map((n) => n + 1)
      .checkpoint({ name: 'first' })
      .count();
    await then(lengths);
  };
  const { run } = setUp(job, { ui: { port: 0 } });
  await run();
  const { sc } = await run();
  const names = await (await fetch(`${sc.uiUrl}/api/v1/reuse`)).json();
  expect(
    total(
      names.map(({ figures }) => figures),
      'callsSaved',
    ),
  ).toBe(callsSaved);
});

test('a shuffle that another branch of the job needs has saved nothing', async () => {
  const { run } = setUp((lines) => {
    const lengths = lines.mapAsync(slowLength).distinct(2);
    return lengths
      .map((n) => n + 1)
      .checkpoint({ name: 'branch' })
      .union(lengths)
      .count();
  });
  await run();
  expect([...(await run())]).toMatchObject([{ reused: 2, callsSaved: 0 }]);
});

test('a named cache says the same', async () => {
  const location = newFolder();
  const { run, input } = setUp((lines) => lines.mapAsync(slowLength).persist('OFF_HEAP', { name: 'lengths' }).sum(), {
    stores: { offHeap: folderStore(location) },
  });
  await run();
  writeFiles(input, { a: 'other' });
  const heard = await run();
  expect([...heard]).toMatchObject([
    { kind: 'cache', name: 'lengths', location, partitions: 3, reused: 2, callsSaved: 4 },
  ]);
  expect(heard[0].reasons).toEqual([expect.stringContaining(join(input, 'a'))]);
  expect(total(lastTasks(heard.sc), 'reuseHits')).toBe(2);
});

test('a memo counts records, and the calls that they would have taken', async () => {
  const lengths = (batch) => Promise.all(batch.map(slowLength));
  const { run, input, saved } = setUp(async (lines) => {
    await lines.mapAsync(slowLength, { memo: 'one by one' }).sum();
    await lines.mapBatches(lengths, { memo: 'in batches', size: 100 }).sum();
  });
  await run();
  writeFiles(input, { d: 'd\ndd' });
  const common = { kind: 'memo', location: saved, records: 8, reused: 6, timeSavedMs: atLeastOneCall };
  expect([...(await run())]).toMatchObject([
    { ...common, name: 'one by one', callsSaved: 6, reasons: [expect.stringMatching(/new/)] },
    { ...common, name: 'in batches', callsSaved: 3 },
  ]);
});

test('a loop counts rounds, and what all the runs before took to reach them', async () => {
  let maxRounds = 2;
  const step = (rdd) => rdd.mapAsync(async (text) => spin(CALL_MS) ?? `${text}!`);
  const { run } = setUp((lines, sc) => sc.iterate(lines.coalesce(1), step, { name: 'shouts', every: 1, maxRounds }));
  expect([...(await run())]).toMatchObject([{ kind: 'loop', name: 'shouts', reused: 0 }]);
  maxRounds = 3;
  expect([...(await run())]).toMatchObject([{ reused: 2, callsSaved: 12, timeSavedMs: atLeastOneCall }]);
  expect([...(await run())]).toMatchObject([{ reused: 3, callsSaved: 18 }]);
});
