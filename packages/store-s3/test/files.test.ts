import type { FileInfo, FileSystem } from '@afterglow/core';
import { afterAll, expect, test } from 'vitest';
import { chunksOf, collect, digest, mebibytes, textOf } from '../../../test/support/chunks.mjs';
import { startS3 } from '../../../test/support/servers.mjs';
import { openFiles, refuse, startProxy } from './support.js';

const server = await startS3();
afterAll(() => server.stop());

async function setUp(objects: Record<string, string> = {}, endpoint = server.url) {
  const Bucket = await server.createBucket();
  const put = (Key: string, body: string) => server.sdk.putObject({ Bucket, Key, Body: Buffer.from(body) });
  const entries = Object.entries(objects);
  while (entries.length > 0) await Promise.all(entries.splice(0, 20).map(([key, body]) => put(key, body)));
  const files = await openFiles({ ...server.client, endpoint });
  const keys = async () => ((await server.sdk.listObjectsV2({ Bucket })).Contents ?? []).map(({ Key }) => Key);
  return { files, put, keys, Bucket, root: `s3://${Bucket}` };
}

async function contents(files: FileSystem, folder: string): Promise<Record<string, string>> {
  const found: Record<string, string> = {};
  for await (const file of files.list(folder)) {
    found[file.path.slice(folder.length + 1)] = file.size ? await textOf(files.read(file, 0, file.size)) : '';
  }
  return found;
}

async function stage(files: FileSystem, folder: string, parts: Record<string, string>) {
  const output = await files.beginOutput(folder);
  for (const [name, body] of Object.entries(parts)) await files.writeOutput(output, `${name}.try-0`, chunksOf(body));
  const names = Object.keys(parts).map((name) => ({ written: `${name}.try-0`, name }));
  return { output, commit: () => files.commitOutput(output, names) };
}

test('stat and list agree on a file whatever its name holds, and a range reads just its bytes', async () => {
  const name = 'logs/a b+c%20?#&é\u0001.txt';
  const { files, root } = await setUp({ [name]: '0123456789' });
  const file = (await files.stat(`${root}/${name}`)) as FileInfo;

  expect(await collect(files.list(`${root}/logs`))).toEqual([file]);
  expect(file).toMatchObject({ path: `${root}/${name}`, size: 10 });
  expect(await textOf(files.read(file, 3, 7))).toBe('3456');
});

test('folders and their markers are not files, and a neighbour with a longer name is not inside', async () => {
  const { files, root } = await setUp({ 'in/a': 'a', 'in/sub/': '', 'in/old_$folder$': '', 'input/b': 'b' });

  expect(await contents(files, `${root}/in`)).toEqual({ a: 'a' });
  expect(await contents(files, root)).toEqual({ 'in/a': 'a', 'input/b': 'b' });
  expect(await contents(files, `${root}/absent`)).toEqual({});
  for (const path of ['', '/in', '/in/sub/', '/absent']) expect(await files.stat(root + path)).toBeUndefined();
});

test('a listing goes through every page, and leaves out folders that are not to be entered', async () => {
  const many = Array.from({ length: 1050 }, (_, index) => [`in/many/${index}`, '']);
  const { files, root } = await setUp({ 'in/a': '', ...Object.fromEntries(many), 'in/many0': '', 'in/z/b': '' });

  expect(new Set((await collect(files.list(`${root}/in/`))).map(({ path }) => path)).size).toBe(1053);
  const wanted = await collect(files.list(`${root}/in`, (subfolder) => subfolder !== 'many'));
  expect(wanted.map(({ path }) => path)).toEqual([`${root}/in/a`, `${root}/in/many0`, `${root}/in/z/b`]);
}, 180_000);

test('a file that was changed or deleted after it was listed is not read', async () => {
  const { files, put, root, Bucket } = await setUp({ file: 'old' });
  const file = (await files.stat(`${root}/file`)) as FileInfo;
  const changed = { code: 'INPUT_CHANGED', message: expect.stringContaining(file.path) };

  await put('file', 'new');
  await expect(collect(files.read(file, 0, 3))).rejects.toMatchObject(changed);
  await server.sdk.deleteObject({ Bucket, Key: 'file' });
  await expect(collect(files.read(file, 0, 3))).rejects.toMatchObject(changed);
});

test('a response that breaks off is taken up where it stopped', async () => {
  let cut: FileInfo | undefined;
  const endpoint = await startProxy(server.url, (_, response) => {
    if (!cut) return false;
    response.writeHead(206, { etag: cut.version, 'content-length': 8 }).write('234');
    setTimeout(() => response.destroy(), 100);
    cut = undefined;
    return true;
  });
  const { files, root } = await setUp({ file: '0123456789' }, endpoint);
  cut = (await files.stat(`${root}/file`)) as FileInfo;
  expect(await textOf(files.read(cut, 2, 10))).toBe('23456789');
});

test('a missing bucket and a malformed path are errors', async () => {
  const { files } = await setUp();
  await expect(collect(files.list('s3://no-such-bucket/in'))).rejects.toMatchObject({ code: 'STORE_REFUSED' });
  await expect(files.stat('s3://id:hunter2@bucket/a')).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT',
    message: expect.not.stringContaining('hunter2'),
  });
});

test('output is hidden until its commit, which leaves just the named files', async () => {
  const old = { 'o ü+%/part-0': 'old', 'o ü+%/part-9': 'old', 'o ü+%/_SUCCESS': '', 'o ü+%2/other': 'kept' };
  const { files, keys, root } = await setUp(old);
  const folder = `${root}/o ü+%`;
  await stage(files, folder, { 'part-0': 'of a job that died' });
  const { output, commit } = await stage(files, folder, { 'part-0': 'new', 'part-1': '', _SUCCESS: '' });
  await files.writeOutput(output, 'part-0.try-1', chunksOf('of a lost attempt'));

  expect(await contents(files, folder)).toEqual({ 'part-0': 'old', 'part-9': 'old', _SUCCESS: '' });
  await commit();
  expect(await contents(files, folder)).toEqual({ 'part-0': 'new', 'part-1': '', _SUCCESS: '' });
  expect((await keys()).sort()).toEqual(['o ü+%/_SUCCESS', 'o ü+%/part-0', 'o ü+%/part-1', 'o ü+%2/other']);
});

test('the success marker is the first to go and the last to come, and stays away if the commit fails', async () => {
  const changes: string[] = [];
  let failing = false;
  const endpoint = await startProxy(server.url, ({ method, url }, response) => {
    const [, name] = /\/out\/([\w-]+)\?/.exec(url ?? '') ?? [];
    if (!name || method === 'GET') return false;
    changes.push(`${method} ${name}`);
    return failing && name === 'part-0' && refuse(response, 403, 'AccessDenied');
  });
  const { files, keys, root } = await setUp({ 'out/part-9': 'old', 'out/_SUCCESS': '' }, endpoint);
  await (await stage(files, `${root}/out`, { 'part-0': 'new', _SUCCESS: '' })).commit();
  expect(changes).toEqual(['DELETE _SUCCESS', 'PUT part-0', 'DELETE part-9', 'PUT _SUCCESS']);

  failing = true;
  const { commit } = await stage(files, `${root}/out`, { 'part-0': 'newer', _SUCCESS: '' });
  await expect(commit()).rejects.toMatchObject({ code: 'STORE_REFUSED' });
  expect(await keys()).not.toContain('out/_SUCCESS');
});

test('aborted output leaves the old output alone, and cannot be committed over it', async () => {
  const { files, keys, root } = await setUp({ 'out/part-0': 'old', 'out/_SUCCESS': '' });
  const { output, commit } = await stage(files, `${root}/out`, { 'part-0': 'new', _SUCCESS: '' });
  await files.abortOutput(output);

  await expect(commit()).rejects.toMatchObject({ code: 'OUTPUT_FAILED' });
  expect(await keys()).toEqual(['out/_SUCCESS', 'out/part-0']);
  expect(await contents(files, `${root}/out`)).toEqual({ 'part-0': 'old', _SUCCESS: '' });
});

test('a large file is copied into place in parts', async () => {
  const ranges: unknown[] = [];
  const endpoint = await startProxy(server.url, ({ headers }) => {
    if (headers['x-amz-copy-source']) ranges.push(headers['x-amz-copy-source-range']);
  });
  const { files, root } = await setUp({}, endpoint);
  const output = await files.beginOutput(`${root}/out`);
  await files.writeOutput(output, 'large', mebibytes(129));
  await files.commitOutput(output, [{ written: 'large', name: 'part-0' }]);

  const file = (await files.stat(`${root}/out/part-0`)) as FileInfo;
  expect(ranges.sort()).toEqual(['bytes=0-134217727', 'bytes=134217728-135266303']);
  expect(await digest(files.read(file, 0, file.size))).toBe(await digest(mebibytes(129)));
}, 180_000);
