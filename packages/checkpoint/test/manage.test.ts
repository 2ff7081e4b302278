import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkpointer } from '@afterglow/checkpoint';
import { listCheckpoints, pruneCheckpoints, verifyCheckpoints } from '@afterglow/checkpoint/manage';
import type { Receipt } from '@afterglow/core';
import { expect, onTestFinished, test, vi } from 'vitest';
import { chunksOf, textOf } from '../../../test/support/chunks.mjs';
import { fileNamesIn, filesIn } from '../../../test/support/disk.mjs';
import { ageEverything, contentsAt, DAY_MS, runJob, setAge, setUp, site, wrapped } from './helpers.js';

/** Two old runs that share partition `a`. Only the first has `b`. */
async function oldRuns() {
  const place = await setUp();
  const first = await runJob(place.store, 'job', ['a', 'b']);
  const second = await runJob(place.store, 'job', ['a', 'c']);
  ageEverything(place.dir);
  return { ...place, first, second };
}

test('list describes each name, counting a shared partition once', async () => {
  const { backend, store, first, second } = await oldRuns();
  await store.write({ name: 'job', partition: 0 }, chunksOf('1234'));
  const details = { committedAt: expect.stringMatching(/^\d{4}-.*Z$/), description: 'a job', partitions: 2, bytes: 2 };
  expect(await listCheckpoints(backend)).toEqual([
    {
      name: 'job',
      bytes: 7,
      manifests: [first, second].map(({ location }) => ({ location, ...details })),
      orphans: { partitions: 1, bytes: 4 },
    },
  ]);
});

test('verify finds a changed byte, and takes an outage for no verdict', async () => {
  const { dir, backend, first } = await oldRuns();
  writeFileSync(join(dir, first.partitions[1].key), 'B');
  expect((await verifyCheckpoints(backend)).map(({ problems }) => problems)).toMatchObject([
    [{ code: 'CHECKPOINT_DAMAGED', partition: 1 }],
    [],
  ]);
  const outage = new Error('no answer');
  await expect(verifyCheckpoints(wrapped(backend, () => ({ get: () => Promise.reject(outage) })))).rejects.toBe(outage);
});

test.each([{}, { keep: -1 }, { keep: '1' }, { orphans: 'yes' }, { kep: 1 }, { keep: 0, dryRun: 'yes' }, undefined])(
  'prune refuses the options %j',
  async (options) => {
    const { backend } = await setUp();
    await expect(pruneCheckpoints(backend, options as never)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  },
);

test('prune keeps the partitions of kept manifests, and orphans that it was not told to remove', async () => {
  const { dir, backend, store, first, second } = await oldRuns();
  const orphan = await store.write({ name: 'job', partition: 0, fingerprint: 'd' }, chunksOf('d'));
  ageEverything(dir);
  expect(await pruneCheckpoints(backend, { keep: 1 })).toMatchObject({
    manifests: [first.location],
    partitions: [join(dir, first.partitions[1].key)],
  });
  expect(await contentsAt(store, second.location)).toEqual(['a', 'c']);
  expect([await store.find('job', 'b'), await store.find('job', 'd')]).toEqual([undefined, orphan]);
});

test('pruning all of one name leaves other names and stray files', async () => {
  const { dir, backend, store } = await oldRuns();
  await runJob(store, 'job-2', ['a']);
  mkdirSync(join(dir, 'photos/partitions'), { recursive: true });
  for (const stray of ['job/partitions/notes.txt', 'photos/partitions/1.bin']) writeFileSync(join(dir, stray), 'mine');
  ageEverything(dir);
  const others = fileNamesIn(dir).filter((path) => !path.startsWith('job/') || path.endsWith('notes.txt'));
  await pruneCheckpoints(backend, { name: 'job', keep: 0, orphans: true });
  expect(fileNamesIn(dir)).toEqual(others);
  await expect(pruneCheckpoints(backend, { name: 'jbo', keep: 0 })).rejects.toMatchObject({
    code: 'CHECKPOINT_NOT_FOUND',
  });
});

test('with both keep and olderThanMs, a manifest goes only if both say so', async () => {
  const { backend, first } = await oldRuns();
  const going = async (options: object) => (await pruneCheckpoints(backend, { ...options, dryRun: true })).manifests;
  expect(await going({ keep: 1, olderThanMs: DAY_MS })).toEqual([]);
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 2 * DAY_MS);
  onTestFinished(() => clock.mockRestore());
  expect(await going({ keep: 1, olderThanMs: DAY_MS })).toEqual([first.location]);
  expect(await going({ olderThanMs: DAY_MS })).toHaveLength(2);
});

test("a long job's old partitions stay for as long as it keeps writing", async () => {
  const { dir, backend, store } = await setUp();
  await store.write({ name: 'job', partition: 0 }, chunksOf('old'));
  ageEverything(dir);
  await store.write({ name: 'job', partition: 1 }, chunksOf('young'));
  expect(await pruneCheckpoints(backend, { orphans: true })).toMatchObject({ partitions: [], spared: 2 });
  ageEverything(dir);
  await pruneCheckpoints(backend, { orphans: true });
  expect(fileNamesIn(dir)).toEqual([]);
});

test('what a long job reused at its start stays for as long as it keeps writing', async () => {
  const { dir, backend, store } = await oldRuns();
  const found = (await store.find('job', 'b')) as Receipt;
  for (const path of filesIn(join(dir, 'job/reused'))) setAge(path, 2 * DAY_MS);
  await store.write({ name: 'job', partition: 1 }, chunksOf('young'));
  await pruneCheckpoints(backend, { keep: 1 });
  await pruneCheckpoints(backend, { orphans: true });
  expect(await textOf(store.read(found))).toBe('b');
});

test('a job that is run and pruned several times a day does not pile up partitions', async () => {
  const { dir, backend, store } = await setUp();
  for (const content of 'abcdef') {
    await runJob(store, 'job', [content]);
    await pruneCheckpoints(backend, { keep: 1, orphans: true });
    for (const path of filesIn(dir)) setAge(path, Date.now() - statSync(path).mtimeMs + 0.4 * DAY_MS);
  }
  expect(await listCheckpoints(backend)).toMatchObject([{ orphans: { partitions: 2 } }]);
});

test('an old partition that a running job has found stays', async () => {
  const { backend, store } = await oldRuns();
  const found = (await store.find('job', 'b')) as Receipt;
  expect(await pruneCheckpoints(backend, { keep: 0, orphans: true })).toMatchObject({ spared: 1 });
  expect(await textOf(store.read(found))).toBe('b');
});

test('at any step of a prune, find gives either nothing or a partition that stays', async () => {
  const outcomes = new Set<string>();
  for (let step = 0, reached = true; reached; step++) {
    const { backend, store } = await oldRuns();
    let calls = 0;
    let found: Receipt | undefined;
    const interleave = async () => {
      if (calls++ === step) found = await store.find('job', 'b');
    };
    const racing = wrapped(backend, (inner) => ({
      get: (key) => interleave().then(() => inner.get(key)),
      delete: (key) => interleave().then(() => inner.delete(key)),
    }));
    await pruneCheckpoints(racing, { keep: 1 });
    outcomes.add(found ? await textOf(store.read(found)) : 'nothing');
    reached = calls > step;
  }
  expect([...outcomes]).toEqual(['b', 'nothing']);
});

test('find gives nothing if a whole prune runs between its read and its mark', async () => {
  const { backend } = await oldRuns();
  const slow = wrapped(backend, (inner) => ({
    put: (...args) => pruneCheckpoints(backend, { keep: 1 }).then(() => inner.put(...args)),
  }));
  expect(await (await checkpointer(slow).open(site)).find('job', 'b')).toBeUndefined();
});

test('a prune that stops at any delete leaves only whole checkpoints', async () => {
  for (let allowed = 0; allowed < 3; allowed++) {
    const { backend, store } = await oldRuns();
    let deletes = 0;
    const failing = wrapped(backend, (inner) => ({
      delete: (key) => (deletes++ < allowed ? inner.delete(key) : Promise.reject(new Error('stopped'))),
    }));
    await expect(pruneCheckpoints(failing, { keep: 1 })).rejects.toThrow('stopped');
    expect((await verifyCheckpoints(backend)).flatMap(({ problems }) => problems)).toEqual([]);
    expect(await contentsAt(store, (await runJob(store, 'job', ['b'])).location)).toEqual(['b']);
  }
});

test('a name with a manifest of a newer format is left untouched, while others are pruned', async () => {
  const { dir, backend, store, first } = await oldRuns();
  writeFileSync(first.location, readFileSync(first.location, 'utf8').replace('"version":1', '"version":2'));
  const before = fileNamesIn(dir);
  await runJob(store, 'other', ['a']);
  const { problems } = await pruneCheckpoints(backend, { keep: 0, orphans: true, graceMs: 0 });
  expect(problems).toMatchObject([{ code: 'FORMAT_UNSUPPORTED' }]);
  expect([fileNamesIn(dir), existsSync(join(dir, 'other'))]).toEqual([before, false]);
});
