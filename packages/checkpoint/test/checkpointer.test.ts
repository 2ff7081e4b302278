import {
  appendFileSync,
  copyFileSync,
  cpSync,
  mkdtempSync,
  renameSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkpointer } from '@afterglow/checkpoint';
import { diskStore } from '@afterglow/store-disk';
import { testCheckpointer } from '@afterglow/testkit';
import { afterAll, expect, test } from 'vitest';
import { chunksOf, collect, textOf } from '../../../test/support/chunks.mjs';
import { fileNamesIn } from '../../../test/support/disk.mjs';
import { newFolder } from '../../../test/support/files.mjs';
import { contentsAt, runJob, setUp, site, wrapped } from './helpers.js';

const kitFolder = mkdtempSync(join(tmpdir(), 'checkpoint-'));
afterAll(() => rmSync(kitFolder, { recursive: true }));
testCheckpointer(test, checkpointer(diskStore({ dir: kitFolder, durable: true })));

const coded = (code: string, text = '') => expect.objectContaining({ code, message: expect.stringContaining(text) });

test('a store that is not durable, or not a store, is refused', () => {
  expect(() => checkpointer(diskStore())).toThrow(coded('INVALID_ARGUMENT', 'durable: true'));
  expect(() => checkpointer('folder' as never)).toThrow(coded('INVALID_ARGUMENT', 'store backend'));
});

test('bad names, fingerprints, receipts and manifests are refused, and write nothing', async () => {
  const { dir, store } = await setUp();
  const calls = [
    () => store.write({ name: '../out', partition: 0 }, chunksOf('x')),
    () => store.write({ name: 'a', partition: -1 }, chunksOf('x')),
    () => store.write({ name: 'a', partition: 0, fingerprint: '../b' }, chunksOf('x')),
    () => store.commit({ name: 'a', description: '', partitions: new Array(2) }),
    () => textOf(store.read({ key: 'some/other/file', size: 0, checksum: 0 })),
    () => store.load(null as never),
  ];
  for (const call of calls) await expect(call()).rejects.toEqual(coded('INVALID_ARGUMENT'));
  expect(fileNamesIn(dir)).toEqual([]);
});

test('a checkpoint loads by path, URL, folder or name, and the last two mean its latest manifest', async () => {
  const { dir, store } = await setUp();
  const { location } = await runJob(store, 'Daily run', ['a']);
  await runJob(store, 'Daily run', ['a', 'b']);
  expect(fileNamesIn(dir)).toContain(relative(dir, location));
  for (const way of [location, relative('.', location), pathToFileURL(location).href]) {
    expect(await contentsAt(store, way)).toEqual(['a']);
  }
  for (const way of ['Daily run', `${dirname(dirname(location))}/`]) {
    expect(await contentsAt(store, way)).toEqual(['a', 'b']);
  }
});

test('a moved folder serves its old and its new locations', async () => {
  const { dir, store } = await setUp(join(newFolder(), 'here'));
  const { location } = await runJob(store, 'job', ['a', 'b']);
  const there = join(dir, '../there');
  renameSync(dir, there);
  const moved = await setUp(there);
  for (const way of [location, location.replace(dir, there)])
    expect(await contentsAt(moved.store, way)).toEqual(['a', 'b']);
});

test("another checkpointer's location is an error that says so, and shows no password", async () => {
  const [ours, theirs] = [await setUp(), await setUp()];
  await runJob(ours.store, 'job', ['a']);
  const { location } = await runJob(theirs.store, 'job', ['b']);
  const withPasswords = ['hunter2', 'a/hunter2', 'hunter2?a'].map((password) => `s3://user:${password}@bucket/job`);
  for (const way of [location, join(theirs.dir, 'job'), ...withPasswords]) {
    const error = await ours.store.load(way).catch((thrown) => thrown);
    expect(error).toEqual(coded('CHECKPOINT_NOT_FOUND', `outside ${ours.dir}`));
    expect(error.message).not.toContain('hunter2');
  }
});

test.each([
  ['s3://bucket/prefix/', /^s3:\/\/bucket\/prefix\/job\/manifests\//],
  [undefined, /^job\/manifests\//],
])('locations are built on the backend location %s', async (base, pattern) => {
  const store = await checkpointer({ ...(await setUp()).backend, location: base }).open(site);
  const { location } = await runJob(store, 'job', ['a']);
  expect(location).toMatch(pattern);
  expect(await contentsAt(store, location)).toEqual(['a']);
});

test.each([
  ['missing', (path: string) => rmSync(path)],
  ['cut short', (path: string) => truncateSync(path, 2)],
  ['too long', (path: string) => appendFileSync(path, 'x')],
  ['changed', (path: string) => writeFileSync(path, 'abd')],
])('a partition that is %s is an error naming its file', async (_, harm) => {
  const { dir, store } = await setUp();
  const [receipt] = (await runJob(store, 'job', ['abc'])).partitions;
  harm(join(dir, receipt.key));
  await expect(textOf(store.read(receipt))).rejects.toEqual(coded('CHECKPOINT_DAMAGED', join(dir, receipt.key)));
});

test('stray files are ignored', async () => {
  const { dir, store } = await setUp();
  await runJob(store, 'job', ['a']);
  for (const folder of ['.', 'job', 'job/manifests', 'job/receipts', 'job/partitions']) {
    for (const name of ['zzz.json', '.DS_Store', 'Copy of x']) writeFileSync(join(dir, folder, name), 'stray');
  }
  expect(await contentsAt(store, 'job')).toEqual(['a']);
  expect(await collect(store.fingerprints('job'))).toEqual(['a']);
});

test('a receipt that is damaged, or copied under another fingerprint or name, is not found', async () => {
  const { dir, store } = await setUp();
  const { location } = await runJob(store, 'job', ['a', 'b']);
  cpSync(join(dir, 'job'), join(dir, 'copy'), { recursive: true });
  copyFileSync(join(dir, 'job/receipts/a.v1.json'), join(dir, 'job/receipts/b.v1.json'));
  truncateSync(join(dir, 'job/receipts/a.v1.json'), 40);
  expect([await store.find('job', 'a'), await store.find('job', 'b'), await store.find('copy', 'a')]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
  await expect(store.load(`copy/manifests/${basename(location)}`)).rejects.toEqual(coded('CHECKPOINT_DAMAGED'));
});

test('a job that stops at any write leaves a whole checkpoint or none, and resumes with what it finished', async () => {
  for (let allowed = 0; allowed < 5; allowed++) {
    const { backend, store } = await setUp();
    const fault = new Error('the store failed');
    let puts = 0;
    const failing = wrapped(backend, (inner) => ({
      put: (...args) => (puts++ < allowed ? inner.put(...args) : Promise.reject(fault)),
    }));
    await expect(runJob(await checkpointer(failing).open(site), 'job', ['a', 'b'])).rejects.toBe(fault);
    await expect(store.load('job')).rejects.toEqual(coded('CHECKPOINT_NOT_FOUND'));
    const found = [await store.find('job', 'a'), await store.find('job', 'b')].filter(Boolean);
    expect(found).toHaveLength(Math.floor(allowed / 2));
    expect(await contentsAt(store, (await runJob(store, 'job', ['a', 'b'])).location)).toEqual(['a', 'b']);
  }
});

test('a store that can only be read still finds partitions', async () => {
  const { backend, store } = await setUp();
  const { partitions } = await runJob(store, 'job', ['a']);
  const readOnly = wrapped(backend, () => ({ put: () => Promise.reject(new Error('read-only')) }));
  expect(await (await checkpointer(readOnly).open(site)).find('job', 'a')).toEqual(partitions[0]);
});
