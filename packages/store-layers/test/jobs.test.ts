// The layers in each slot of a context.
import { readFileSync, rmSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { checkpointer, diskStore } from 'afterglow-rdd';
import { listCheckpoints, pruneCheckpoints, verifyCheckpoints } from 'afterglow-rdd/checkpoints';
import { compressed, encrypted } from 'afterglow-rdd/layers';
import { describe, expect, test } from 'vitest';
import { newContext } from '../../../test/support/context.mjs';
import { filesIn, flipByte, newFolder, newJournal } from '../../../test/support/files.mjs';
import { failureOf, upTo } from '../../../test/support/values.mjs';
import { recording } from './recording.mjs';
import { KEY, newDisk, OTHER_KEY } from './support.js';

const plain = (store) => store;
const withKey = (key, formerKeys?) => (store) => compressed(encrypted(store, { key, formerKeys }));
const contentsOf = (dir) => filesIn(dir).map((path) => [path, readFileSync(path, 'latin1')]);

test('no record reaches a cache, a spill, a shuffle file, a checkpoint or a memo in the clear', async () => {
  async function leaks(layer) {
    const logs = { disk: newFolder(), offHeap: newFolder(), checkpoints: newFolder() };
    const sc = await newContext({
      budget: '128KiB',
      stores: {
        disk: layer(recording(diskStore({ dir: newFolder() }), logs.disk)),
        offHeap: layer(recording(newDisk().disk, logs.offHeap)),
      },
      checkpointer: checkpointer(layer(recording(newDisk().disk, logs.checkpoints))),
    });
    const texts = sc.range(0, 8000, 1, 2).map((n) => `confidential ${n} `.repeat(5));
    const sorted = texts
      .persist('DISK_ONLY')
      .sortBy((text) => text)
      .persist('OFF_HEAP')
      .checkpoint({ name: 'sorted' });
    const expected = upTo(8000).map((n) => `confidential ${n} `.repeat(5));
    expect(await sorted.collect()).toEqual(expected.sort());
    const asked = sc.range(0, 5).mapAsync(async (n) => `confidential ${n}`, { memo: 'asked' });
    expect([await asked.count(), await sorted.count()]).toEqual([5, 8000]);
    expect(sc.warnings.filter(({ code }) => code !== 'REUSE')).toEqual([]);
    await sc.stop();
    return Object.entries(logs).flatMap(([slot, dir]) =>
      contentsOf(dir).flatMap(([, text]) => (text.includes('confidential') ? `${slot} ${text.split('\n')[0]}` : [])),
    );
  }
  const unprotected = (await leaks(plain)).join('\n');
  for (const place of [/disk .*rdd-/, /disk .*spill-/, /disk .*shuffle-/, /offHeap /, /\/partitions\//, /\/memo\//]) {
    expect(unprotected).toMatch(place);
  }
  expect(await leaks((store) => encrypted(store, { key: KEY }))).toEqual([]);
});

const USES = {
  'a named checkpoint': (rdd, work) => rdd.map(work).checkpoint({ name: 'kept' }),
  'a named cache': (rdd, work) => rdd.map(work).persist('OFF_HEAP', { name: 'kept' }),
  'a memo': (rdd, work) => rdd.mapAsync(work, { memo: 'kept' }),
};

/** `run` is a whole application. It resolves to the number of records that it had to compute. */
function setUp(use) {
  const { dir, disk } = newDisk();
  const { note, take } = newJournal();
  async function run(layer) {
    const store = layer(disk);
    const sc = await newContext({ executors: 'inline', stores: { offHeap: store }, checkpointer: checkpointer(store) });
    try {
      expect(await use(sc.range(0, 10, 1, 2), (n) => note(n) * 2).collect()).toEqual(upTo(10).map((n) => n * 2));
      return take().length;
    } finally {
      await sc.stop();
    }
  }
  return { dir, disk, run, take };
}

describe.each(Object.entries(USES))('%s', (_, use) => {
  test('is reused with its key, also as a former one', async () => {
    const { run } = setUp(use);
    expect([await run(withKey(KEY)), await run(withKey(KEY)), await run(withKey(OTHER_KEY, [KEY]))]).toEqual([
      10, 0, 0,
    ]);
  });

  test('is reused once compression is turned on', async () => {
    const { run } = setUp(use);
    expect([await run(plain), await run(compressed), await run(compressed)]).toEqual([10, 0, 0]);
  });

  test.each([
    ['another key', withKey(KEY), withKey(OTHER_KEY), 'WRONG_KEY'],
    ['a key that cannot be had', withKey(KEY), withKey(() => undefined), 'WRONG_KEY'],
    ['no layers', withKey(KEY), plain, 'LAYER_MISMATCH'],
    ['no compression', withKey(KEY), (store) => encrypted(store, { key: KEY }), 'LAYER_MISMATCH'],
    ['the other order', withKey(KEY), (store) => encrypted(compressed(store), { key: KEY }), 'LAYER_MISMATCH'],
    ['encryption that it never had', plain, withKey(KEY), 'LAYER_MISMATCH'],
  ])('is neither recomputed nor changed with %s', async (_, writer, reader, code) => {
    const { run, dir, take } = setUp(use);
    await run(writer);
    const before = contentsOf(dir);
    expect(await failureOf(run(reader))).toMatchObject({ code });
    expect([take(), contentsOf(dir)]).toEqual([[], before]);
  });

  test('is not recomputed when only its records still have a key that was dropped', async () => {
    const { run, take } = setUp(use);
    await run(withKey(KEY));
    await run(withKey(OTHER_KEY, [KEY]));
    expect([(await failureOf(run(withKey(OTHER_KEY)))).code, take()]).toEqual(['WRONG_KEY', []]);
    expect(await run(withKey(OTHER_KEY, [KEY]))).toBe(0);
  });

  test('is recomputed when it is damaged', async () => {
    const { run, dir } = setUp(use);
    await run(withKey(KEY));
    for (const path of filesIn(dir)) flipByte(path, 0.9);
    expect([await run(withKey(KEY)), await run(withKey(KEY))]).toEqual([10, 0]);
  });

  test('is still reused after a run with another key has found its notes or description missing', async () => {
    const { run, dir } = setUp(use);
    await run(withKey(KEY));
    for (const path of filesIn(dir)) if (/(notes[^/]*|function\.bin)$/.test(path)) rmSync(path);
    expect((await failureOf(run(withKey(OTHER_KEY)))).code).toBe('WRONG_KEY');
    expect(await run(withKey(KEY))).toBe(0);
  });
});

test.each(['a named checkpoint', 'a memo'])('%s is not listed, verified or pruned with another key', async (name) => {
  const { run, dir, disk } = setUp(USES[name]);
  await run(withKey(KEY));
  expect(await verifyCheckpoints(withKey(KEY)(disk))).toMatchObject([{ name: 'kept', problems: [] }]);
  const before = contentsOf(dir);
  const prune = (store) => pruneCheckpoints(store, { name: 'kept', keep: 0, orphans: true, graceMs: 0 });
  for (const call of [listCheckpoints, verifyCheckpoints, prune]) {
    expect((await failureOf(call(withKey(OTHER_KEY)(disk)))).code).toBe('WRONG_KEY');
    expect((await failureOf(call(disk))).code).toBe('LAYER_MISMATCH');
  }
  expect(contentsOf(dir)).toEqual(before);
});

test("a memo's segments are merged by the size of their results, however well they compress", async () => {
  const store = compressed(newDisk().disk);
  const sc = await newContext({ executors: 'inline', checkpointer: checkpointer(store) });
  for (const length of [600_000, 600_001, 1, 2]) {
    await sc
      .parallelize([length], 1)
      .mapAsync(async (n) => 'x'.repeat(n), { memo: 'texts' })
      .count();
  }
  expect((await pruneCheckpoints(store, { merge: true })).memos).toMatchObject([{ merged: 2, mergedInto: 1 }]);
});

test.each([
  ['disk', (rdd) => rdd.persist('DISK_ONLY')],
  ['offHeap', (rdd) => rdd.persist('OFF_HEAP')],
])('an executor that cannot get the key for %s fails the job', async (slot, use) => {
  const key = () => (isMainThread ? Buffer.alloc(32) : undefined);
  const backend = slot === 'disk' ? diskStore({ dir: newFolder() }) : newDisk().disk;
  const running = newContext({ executors: 1, stores: { [slot]: encrypted(backend, { key }) } });
  expect((await failureOf(running.then((sc) => use(sc.range(0, 10)).count()))).code).toBe('WRONG_KEY');
});

test('encrypted and then compressed blocks give right answers too', async () => {
  const { run } = setUp(USES['a named checkpoint']);
  const layer = (store) => encrypted(compressed(store), { key: KEY });
  expect([await run(layer), await run(layer)]).toEqual([10, 0]);
});
