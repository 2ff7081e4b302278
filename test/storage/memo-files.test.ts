// What a memo does when its files are damaged, shared or pruned, or its store fails.
import { copyFileSync, existsSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { listCheckpoints, pruneCheckpoints, verifyCheckpoints } from '@afterglow/checkpoint/manage';
import { checkpointer, diskStore } from 'afterglow-rdd';
import { wrapStore } from 'afterglow-rdd/backend';
import { s3Store } from 'afterglow-rdd/s3';
import { expect, onTestFinished, test, vi } from 'vitest';
import { folderStore } from '../../examples/custom-backend.mjs';
import { chunksOf, textOf } from '../support/chunks.mjs';
import { newContext } from '../support/context.mjs';
import { filesIn, flipByte, newFolder, newJournal } from '../support/files.mjs';
import { ROOT, startNode } from '../support/programs.mjs';
import { startS3 } from '../support/servers.mjs';
import { failureOf, upTo } from '../support/values.mjs';

const WITH_VERSION = { memo: { name: 'm', version: 1 } };

/** `wrap` changes the methods of the store. `run` is a whole later run, and says what it paid and warned of. */
function setUp(wrap = (_) => ({})) {
  const dir = newFolder();
  const disk = diskStore({ dir, durable: true });
  const open = async (site) => {
    const store = await disk.open(site);
    return { ...store, ...wrap(store) };
  };
  const { note, take, read } = newJournal();
  const start = () => newContext({ executors: 'inline', checkpointer: checkpointer({ ...disk, open }) });
  const square = (n) => `${note(n) * n} `.repeat(20);
  async function run(numbers, options = WITH_VERSION) {
    const sc = await start();
    const results = await sc.parallelize(numbers, 1).mapAsync(square, options).collect();
    expect(results).toEqual(numbers.map((n) => `${n * n} `.repeat(20)));
    return { paid: take().length, warnings: sc.warnings.filter(({ code }) => code !== 'REUSE') };
  }
  const segments = () => filesIn(dir).filter((path) => /\d-[0-9a-f]+\.bin$/.test(path));
  return { dir, disk, start, run, segments, note, take, read };
}
const FREE = { paid: 0, warnings: [] };
const afterglow = (...args) => startNode(ROOT, ['dist/bin.js', 'checkpoints', ...args]).ended;

test.each([
  ['a changed byte in its header', (path) => flipByte(path, 0.004), 10],
  ['a changed byte in its head', (path) => flipByte(path, 0.1), 10],
  ['a changed byte in a result', (path) => flipByte(path, 0.99), 1],
  ['its end cut off', (path) => truncateSync(path, readFileSync(path).length - 1), 1],
  ['nothing in it', (path) => truncateSync(path), 10],
])('a segment with %s costs its calls once, and a warning', async (_, damage, lost) => {
  const { run, segments, disk } = setUp();
  await run(upTo(10));
  await run(upTo(20));
  const [path] = segments();
  damage(path);
  const warning = { code: 'BLOCK_UNREADABLE', message: expect.stringContaining(path.slice(-40)) };
  expect(await run(upTo(20))).toEqual({ paid: lost, warnings: [warning] });
  expect((await run(upTo(20))).paid).toBe(0);
  expect(await verifyCheckpoints(disk)).toMatchObject([
    { name: 'm', isMemo: true, problems: [{ code: 'CHECKPOINT_DAMAGED', message: expect.stringContaining(path) }] },
  ]);
});

test("a segment that is copied over another function's gives no wrong result", async () => {
  const { run, segments, start } = setUp();
  await (await start()).range(0, 3).mapAsync(String, { memo: 'other' }).count();
  await run(upTo(3));
  const [own, other] = segments();
  copyFileSync(other, own);
  expect(await run(upTo(3))).toMatchObject({ paid: 3, warnings: [{ code: 'BLOCK_UNREADABLE' }] });
});

test('a damaged description costs a warning and no call, and stray files are ignored', async () => {
  const { run, dir } = setUp();
  await run(upTo(3));
  const description = filesIn(dir).at(-1);
  flipByte(description);
  writeFileSync(`${description}.bak`, 'notes');
  expect(await run(upTo(3))).toMatchObject({ paid: 0, warnings: [{ code: 'BLOCK_UNREADABLE' }] });
  expect(await run(upTo(3))).toEqual(FREE);
});

test('results that are deleted under an open memo are called for again, with a warning', async () => {
  const { start, note, take, dir } = setUp();
  const sc = await start();
  const rdd = sc.range(0, 3).mapAsync(note, WITH_VERSION);
  await rdd.count();
  rmSync(join(dir, 'm'), { recursive: true });
  expect([await rdd.collect(), take().length]).toEqual([upTo(3), 6]);
  expect(sc.warnings).toContainEqual({ code: 'BLOCK_UNREADABLE', message: expect.stringContaining('it is gone') });
});

test('a file of a newer format is refused, and neither paid for again nor pruned', async () => {
  const { run, segments, disk } = setUp();
  for (const count of [1, 2, 3]) await run(upTo(count));
  const [path] = segments();
  const bytes = readFileSync(path);
  bytes.writeUInt16LE(2, 4);
  bytes.writeUInt32LE(crc32(bytes.subarray(0, 6)), 6);
  writeFileSync(path, bytes);
  expect(await failureOf(run(upTo(3)))).toMatchObject({
    code: 'FORMAT_UNSUPPORTED',
    message: expect.stringMatching(/version 2/),
  });
  expect((await pruneCheckpoints(disk, { merge: true })).memos).toMatchObject([
    { merged: 2, problems: [{ code: 'FORMAT_UNSUPPORTED' }] },
  ]);
  expect(readFileSync(path)).toEqual(bytes);
});

/** Makes one method fail while the file `flag` exists. */
const failing = (method, flag) => (store) => ({
  [method](...values) {
    if (existsSync(flag)) throw new Error('the store is down');
    return store[method](...values);
  },
});

test.each(['list', 'get', 'put'])('an outage of %s fails the job before it makes a call', async (method) => {
  const flag = join(newFolder(), 'down');
  const { run, take } = setUp(failing(method, flag));
  await run(upTo(5));
  writeFileSync(flag, '');
  expect(await failureOf(run(upTo(9)))).toMatchObject({
    code: 'STORE_FAILED',
    message: expect.stringMatching(/is down/),
  });
  expect(take()).toEqual([]);
});

test('a store that cannot be written still gives what it holds', async () => {
  const flag = join(newFolder(), 'down');
  const { run } = setUp(failing('put', flag));
  await run(upTo(5));
  writeFileSync(flag, '');
  expect(await run(upTo(5))).toEqual(FREE);
});

test('an outage in mid-job stops the spending, and what it left unsaved is saved once it is over', async () => {
  const flag = join(newFolder(), 'down');
  const { start, note, read } = setUp(failing('put', flag));
  const sc = await start();
  const call = (n) => {
    if (n === 0) writeFileSync(flag, '');
    return setTimeout(20, note(n));
  };
  const calls = (context, count) => context.range(0, count, 1, 1).mapAsync(call, { ...WITH_VERSION, concurrency: 2 });
  expect((await failureOf(calls(sc, 100_000).count())).code).toBe('STORE_FAILED');
  expect(sc.warnings.map(({ code }) => code)).toContain('BLOCK_NOT_STORED');
  const paid = read().length;
  expect(paid).toBeLessThan(200);
  rmSync(flag);
  await sc.stop();
  // The last two may have been in flight.
  await calls(await start(), paid - 2).count();
  expect(read()).toHaveLength(paid);
});

test("a user's checkpointer that has no place for memos is refused", async () => {
  const inner = checkpointer(diskStore({ dir: newFolder(), durable: true }));
  const open = async (site) => ({ ...(await inner.open(site)), memos: undefined });
  const numbers = (await newContext({ checkpointer: { name: 'own', open } })).range(0, 1);
  expect(() => numbers.mapAsync(String, { memo: 'm' })).toThrow(/checkpointer cannot hold memos.*property memos/);
});

test('once two applications have stored results for one key, every later run takes the same, also after a merge', async () => {
  const { start, note, read, disk, segments } = setUp();
  const draw = async (n) => {
    for (note(n); read().length < 16; ) await setTimeout(5);
    return Math.random();
  };
  const run = async () => (await start()).range(0, 8, 1, 1).mapAsync(draw, WITH_VERSION).collect();
  const [one, other] = await Promise.all([run(), run()]);
  const settled = await run();
  for (const [index, result] of settled.entries()) expect([one[index], other[index]]).toContain(result);
  await pruneCheckpoints(disk, { merge: true });
  expect([await run(), segments().length, read().length]).toEqual([settled, 1, 16]);
});

test.each([
  ['after a second', 0, 0, 1000],
  ['after a second, though one listing was slow', 0, 100, 1000],
  ['later if every listing is slow', 100, 100, 5000],
])('a running job takes up what another application has stored, %s', async (_, usualMs, latestMs, afterMs) => {
  // The clock moves only when the test says so, and a busy machine cannot make a listing slow.
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => vi.useRealTimers());
  let listingMs = usualMs;
  const { start, note, take, read } = setUp((store) => ({
    list(prefix) {
      vi.advanceTimersByTime(listingMs);
      return store.list(prefix);
    },
  }));
  const gate = newJournal();
  const wait = (n) => gate.note('running') && gate.waitFor(n === 0 ? 'first' : 'the rest').then(() => n);
  const job = (await start()).range(0, 9, 1, 1).mapAsync(wait).mapAsync(note, WITH_VERSION).collect();
  await gate.waitFor('running');
  listingMs = latestMs;
  gate.note('first');
  await expect.poll(read).toEqual(['0']);

  listingMs = 0;
  await (await start()).range(1, 9).mapAsync(note, WITH_VERSION).count();
  vi.advanceTimersByTime(afterMs);
  gate.note('the rest');
  expect([await job, take()]).toEqual([upTo(9), upTo(9).map(String)]);
});

test('a merge keeps results that were damaged only on their way to it', async () => {
  const { run, disk, segments } = setUp();
  for (const count of [3, 6, 9]) await run(upTo(count));
  const [victim] = segments();
  let reads = 0;
  const damagedAnew = () =>
    readFileSync(victim).map((byte, at, all) => (at === all.length - 1 ? byte ^ ++reads : byte));
  const flaky = wrapStore(disk, (store) => ({
    get: async (key) => (victim.endsWith(key) ? chunksOf(damagedAnew()) : store.get(key)),
  }));
  const { memos } = await pruneCheckpoints(flaky, { merge: true });
  expect(memos).toMatchObject([{ merged: 2, problems: [{ code: 'CHECKPOINT_DAMAGED' }] }]);
  expect(await run(upTo(9))).toEqual(FREE);
});

test('a job whose segments are merged while it runs pays nothing', async () => {
  const { start, run, disk, segments } = setUp();
  for (const count of [2, 4, 6]) await run(upTo(count));
  const { note, waitFor } = newJournal();
  const sc = await start();
  const wait = (n) => note('running') && waitFor('merged').then(() => n);
  const job = sc
    .range(0, 6, 1, 1)
    .mapAsync(wait)
    .mapAsync(() => JSON.parse(''), WITH_VERSION)
    .count();
  await waitFor('running');
  await pruneCheckpoints(disk, { keep: 1, orphans: true, graceMs: 0 });
  note('merged');
  expect([segments().length, await job, sc.warnings.length]).toEqual([1, 6, 1]);
});

test('a listing that a merge has overtaken costs no call', async () => {
  const flag = join(newFolder(), 'listings');
  // The first two listings of a run see neither the old segments nor the new one.
  const { run } = setUp((store) => ({
    async *list(prefix) {
      const left = existsSync(flag) ? Number(readFileSync(flag, 'utf8')) : 0;
      if (left > 0) writeFileSync(flag, String(left - 1));
      else yield* store.list(prefix);
    },
  }));
  await run(upTo(5));
  writeFileSync(flag, '2');
  expect(await run(upTo(5))).toEqual(FREE);
});

test('such a listing does not hide the results of an earlier function either', async () => {
  const flag = join(newFolder(), 'merging');
  const { run } = setUp((store) => ({
    async *list(prefix) {
      const isOvertaken = existsSync(flag);
      rmSync(flag, { force: true });
      for await (const file of store.list(prefix)) if (!isOvertaken || file.key.endsWith('function.bin')) yield file;
    },
  }));
  await run(upTo(5));
  writeFileSync(flag, '');
  expect((await failureOf(run(upTo(5), { memo: 'm' }))).code).toBe('MEMO_OUTDATED');
});

test('prune drops the results of earlier functions, but not those that are kept, in use or the latest', async () => {
  const { start, disk, note, take } = setUp();
  const sc = await start();
  const run = async (amount, onChange) => {
    // So that no two are used in the same millisecond.
    await setTimeout(5);
    return sc
      .range(0, 1)
      .mapAsync((n) => note(n) + amount, { memo: { name: 'm', onChange } })
      .first();
  };
  for (const amount of [1, 2]) await run(amount, 'recompute');
  await run(3, 'keep');
  await failureOf(
    sc
      .range(0, 1)
      .mapAsync(() => JSON.parse(''), { memo: { name: 'm', onChange: 'recompute' } })
      .count(),
  );
  const prune = async (options) => {
    const [{ spared }] = (await pruneCheckpoints(disk, options)).memos;
    const [{ memo = [] } = {}] = await listCheckpoints(disk);
    return { spared, results: memo.map(({ results }) => results) };
  };
  const all = [1, 1, 0, 0];
  expect(await prune({ keep: 1 })).toEqual({ spared: 2, results: all });
  expect(await prune({ orphans: true, graceMs: 0 })).toEqual({ spared: 0, results: all });
  expect(await prune({ olderThanMs: 3_600_000, graceMs: 0 })).toEqual({ spared: 0, results: all });
  expect(await prune({ keep: 1, graceMs: 0, dryRun: true })).toEqual({ spared: 0, results: all });
  expect(await prune({ keep: 0, graceMs: 0 })).toEqual({ spared: 0, results: [1, 0] });
  expect([await run(3, 'fail'), take().length]).toEqual([2, 2]);
  expect(await prune({ name: 'm', keep: 0, graceMs: 0 })).toEqual({ spared: 0, results: [] });
});

test('prune spares a function that a job begins to use while it merges', async () => {
  const { run, disk } = setUp();
  const version = (number) => ({ memo: { name: 'm', version: number } });
  await run(upTo(2), version(1));
  for (const count of [1, 2]) await run(upTo(count), version(2));
  const open = async (site) => {
    const store = await disk.open(site);
    return { ...store, put: (...values) => run(upTo(2), version(1)).then(() => store.put(...values)) };
  };
  await pruneCheckpoints({ ...disk, open }, { keep: 1, graceMs: 0 });
  expect(await run(upTo(2), version(1))).toEqual(FREE);
});

test('the command lists, verifies and merges a memo', async () => {
  const { run, dir, segments } = setUp();
  for (const count of [2, 4, 6]) await run(upTo(count));
  expect((await afterglow('list', dir)).stdout).toMatch(
    /^MEMO .*\nm +20\S+ +6 +3 +[\d.]+ \w+ +mapAsync at .*, version 1\n$/,
  );
  expect((await afterglow('prune', dir, '--merge', '--dry-run')).stdout).toContain('would merge 3 segments into 1');
  flipByte(segments()[0], 0.99);
  expect(await afterglow('verify', dir)).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/1 of its 2 results/),
  });
  expect((await afterglow('prune', dir, '--merge')).stdout).toContain('Memo "m": merged 3 segments into 1.');
  expect(await afterglow('verify', dir)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/1 of 1 memo function/),
  });
  expect(await run(upTo(6))).toEqual({ paid: 1, warnings: [] });
});

async function s3Backend() {
  const s3 = await startS3();
  onTestFinished(() => s3.stop());
  return s3Store({ bucket: await s3.createBucket(), client: s3.client });
}
const diskBackend = () => diskStore({ dir: newFolder(), durable: true });

/** Changes every byte in `put` and `get`, and passes `getRange` through as it is. */
function scrambled(backend) {
  async function* flip(chunks) {
    for await (const chunk of chunks) yield Uint8Array.from(chunk).map((byte) => byte ^ 1);
  }
  const open = async (site) => {
    const store = await backend.open(site);
    const get = (key) => store.get(key).then((chunks) => chunks && flip(chunks));
    return { ...store, get, put: (key, chunks) => store.put(key, flip(chunks)) };
  };
  return { ...backend, open };
}

test.each([
  ['a folder', diskBackend, 400],
  ['S3', s3Backend, 400],
  ['a store with no ranges', () => ({ ...folderStore(newFolder()), durable: true }), 400],
  ['a wrapper that forgets ranges', () => scrambled(diskBackend()), 20],
])('large results in %s are found in any order', async (_, backendOf, count) => {
  const options = { checkpointer: checkpointer(await backendOf()) };
  const [first, later] = [await newContext(options), await newContext(options)];
  const { note, take } = newJournal();
  const run = (sc, step) =>
    sc
      .range(0, count, 1, 2)
      .map((n) => (n * step) % count)
      .mapAsync((n) => new Uint16Array(50_000).fill(note(n)), { memo: { name: 'large', version: 1 } })
      .map((result) => result[0] + result.at(-1))
      .collect();
  await run(first, 1);
  take();
  expect([await run(later, 37), take()]).toEqual([upTo(count).map((n) => 2 * ((n * 37) % count)), []]);
  expect(later.warnings.map(({ code }) => code)).toEqual(['REUSE']);
});

test.each([
  ['a folder', diskBackend],
  ['S3', s3Backend],
])('%s gives a range of a block, as far as the block goes', async (_, backendOf) => {
  const store = await (await backendOf()).open({ appId: 'app', executorId: 'driver' });
  onTestFinished(() => store.close());
  await store.put('digits', chunksOf('0123456789'));
  const range = async (start, end) => textOf(await store.getRange('digits', start, end));
  expect([await range(0, 1), await range(3, 6), await range(8, 99), await range(10, 11)]).toEqual([
    '0',
    '345',
    '89',
    '',
  ]);
  expect(await store.getRange('absent', 0, 1)).toBeUndefined();
});
