import fs, {
  chmodSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { open as openFile } from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { constants } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type DiskStoreOptions, diskStore } from '@afterglow/store-disk';
import { expect, onTestFinished, test, vi } from 'vitest';
import { chunksOf, collect } from '../../../test/support/chunks.mjs';
import { fileNamesIn } from '../../../test/support/disk.mjs';
import { newFolder } from '../../../test/support/files.mjs';
import { site, startProgram } from './helpers.js';

async function open(options: DiskStoreOptions = {}) {
  const { dir = newFolder() } = options;
  const store = await diskStore({ ...options, dir }).open(site);
  onTestFinished(() => store.close());
  return { dir, store };
}

test.each([
  { durable: true },
  { durable: 'yes' },
  { dir: '' },
  { dir: 's3://bucket' },
  { maxBytes: -1 },
  { path: 'x' },
  { dir: 'x', durable: true, maxBytes: 1 },
])('the options %j are refused', (options) => {
  expect(() => diskStore(options as never)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }));
});

test('a relative dir or a file URL is resolved at once', () => {
  expect(diskStore({ dir: 'a b' }).location).toBe(resolve('a b'));
  expect(diskStore({ dir: pathToFileURL('a b').href }).location).toBe(resolve('a b'));
});

test.each([false, true])('a key cannot leave the folder (durable: %s)', async (durable) => {
  const { dir, store } = await open({ dir: join(newFolder(), 'inner'), durable });
  writeFileSync(join(dir, '../outside'), 'mine');
  for (const call of [store.put('../outside', chunksOf('x')), store.get('../outside'), store.delete('../outside')]) {
    await expect(call).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  }
  expect(await collect(store.list('../'))).toEqual([]);
});

test('scratch files are private', async () => {
  const { dir, store } = await open();
  await store.put('block', chunksOf('x'));
  const names = readdirSync(dir, { recursive: true }) as string[];
  expect(names.map((name) => statSync(join(dir, name)).mode & 0o077)).toEqual([0, 0, 0]);
});

test('a put over the budget is refused, and failed or deleted blocks give their room back', async () => {
  const { dir, store } = await open({ maxBytes: '3MiB' });
  const mebibyte = Buffer.alloc(1 << 20);
  await store.put('a', chunksOf(mebibyte));
  await expect(store.put('b', chunksOf(mebibyte, mebibyte, 'x'))).rejects.toMatchObject({ code: 'STORE_FULL' });
  expect(fileNamesIn(dir)).toHaveLength(1);
  await store.delete('a');
  await store.put('b', chunksOf(mebibyte, mebibyte, mebibyte));
});

test.each([{ code: 'ENOSPC' }, { code: 'UNKNOWN', errno: -constants.errno.EDQUOT }])(
  'a full disk (%j) is STORE_FULL',
  async (fields) => {
    const { store } = await open();
    const full = Object.assign(new Error('full'), fields);
    const write = vi.spyOn(fs, 'writeFileSync').mockImplementationOnce(() => {
      throw full;
    });
    syncBuiltinESMExports();
    const error = await store.put('block', chunksOf('x')).catch((thrown) => thrown);
    write.mockRestore();
    syncBuiltinESMExports();
    expect(error).toMatchObject({ code: 'STORE_FULL', cause: full });
  },
);

test.each([10, 3 << 20])('a scratch file of %d bytes is damage when cut short, and a miss when gone', async (size) => {
  const { dir, store } = await open();
  await store.put('block', chunksOf(Buffer.alloc(size)));
  truncateSync(join(dir, fileNamesIn(dir)[0]), size - 1);
  await expect(store.get('block').then(collect)).rejects.toMatchObject({ code: 'BLOCK_DAMAGED' });
  rmSync(dir, { recursive: true });
  expect(await store.get('block')).toBeUndefined();
  await store.put('block', chunksOf('again'));
  expect((await collect(await store.get('block'))).join()).toBe('again');
});

test('a durable block is the file at its key, synced before it is named and with its folder after', async () => {
  const { dir, store } = await open({ durable: true });
  await store.put('a/first', chunksOf('x'));
  const handle = await openFile(dir);
  await handle.close();
  const syncs: string[] = [];
  const sync = vi.spyOn(Object.getPrototypeOf(handle), 'sync').mockImplementation(async function (this: typeof handle) {
    syncs.push(`${(await this.stat()).isFile() ? 'file' : 'folder'}, named: ${existsSync(join(dir, 'a/b'))}`);
  });
  await store.put('a/b', chunksOf('content')).finally(() => sync.mockRestore());
  expect(syncs).toEqual(['file, named: false', 'folder, named: true']);
  expect(readFileSync(join(dir, 'a/b'), 'utf8')).toBe('content');
});

test('a durable key may have a segment longer than a file name', async () => {
  const { store } = await open({ durable: true });
  const keys = [`a${'.'.repeat(511)}`, `${'b'.repeat(300)}/c`];
  for (const key of keys) await store.put(key, chunksOf('x'));
  for (const key of keys) expect(await collect(store.list(key.slice(0, -1)))).toMatchObject([{ key }]);
});

test('reading a durable store creates nothing, and a file in its place is refused', async () => {
  const { dir, store } = await open({ dir: join(newFolder(), 'absent'), durable: true });
  expect([await store.get('a/b'), await collect(store.list('')), existsSync(dir)]).toEqual([undefined, [], false]);
  writeFileSync(dir, '');
  await expect(open({ dir, durable: true })).rejects.toThrow(`${dir} is a file`);
});

test('a folder that cannot be written can be read, and writing says what is wrong', async () => {
  const dir = newFolder();
  writeFileSync(join(dir, 'block'), 'content');
  chmodSync(dir, 0o555);
  const { output } = await startProgram(
    dir,
    `
    // Each kind of store loads its code on first use, and the project's folder may be closed to other users.
    for (const durable of [true, false]) {
      await (await diskStore({ dir: ${JSON.stringify(newFolder())}, durable }).open(${JSON.stringify(site)})).close();
    }
    if (process.getuid() === 0) process.setuid(65534); // permissions do not bind root
    const store = await diskStore({ dir, durable: true }).open({});
    for await (const chunk of await store.get('block')) console.log(String(chunk));
    const show = (error) => console.log(error.code, error.message.includes(dir) ? 'names it' : '');
    await store.put('other', chunks()).catch(show);
    await diskStore({ dir }).open({ appId: 'a', executorId: 'driver' }).catch(show);`,
  ).ended;
  chmodSync(dir, 0o755);
  expect(output).toBe('content\nSTORE_REFUSED names it\nSTORE_REFUSED names it\n');
});

test("a killed writer's file is never listed, and is swept once it is old", async () => {
  const dir = newFolder();
  await startProgram(
    dir,
    `
    async function* dying() { yield Buffer.alloc(1 << 20); yield Buffer.alloc(1 << 20); process.kill(process.pid, 'SIGKILL'); }
    await (await diskStore({ dir, durable: true }).open({})).put('block', dying());`,
  ).ended;
  const [leftover] = fileNamesIn(dir);
  const { store } = await open({ dir, durable: true });
  await store.put('other', chunksOf('x'));
  expect(await collect(store.list(''))).toMatchObject([{ key: 'other' }]);
  utimesSync(join(dir, leftover), 1, 1);
  await (await open({ dir, durable: true })).store.put('other', chunksOf('x'));
  expect(fileNamesIn(dir)).toEqual(['other']);
});

test('a put is cancelled at once, also while its source is waiting', async () => {
  const store = await diskStore({ dir: newFolder() }).open(site);
  onTestFinished(() => store.close());
  const cancel = new AbortController();
  async function* stuck() {
    yield Buffer.from('start');
    cancel.abort(new Error('enough'));
    await new Promise(() => {});
  }
  await expect(store.put('stuck', stuck(), { signal: cancel.signal })).rejects.toThrow('enough');
  expect(await store.get('stuck')).toBeUndefined();
});

test('a durable put fails if an early part of it could not be flushed', async () => {
  const { dir, store } = await open({ durable: true });
  const handle = await openFile(dir);
  await handle.close();
  const full = Object.assign(new Error('full'), { code: 'ENOSPC' });
  const flush = vi.spyOn(Object.getPrototypeOf(handle), 'datasync').mockRejectedValueOnce(full);
  onTestFinished(() => flush.mockRestore());
  const mebibytes = Array.from({ length: 12 }, () => Buffer.alloc(1 << 20));
  await expect(store.put('large', chunksOf(...mebibytes))).rejects.toMatchObject({ code: 'STORE_FULL' });
  expect(await store.get('large')).toBeUndefined();
});
