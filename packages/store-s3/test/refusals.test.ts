import { createContext } from '@afterglow/core';
import { s3Files } from '@afterglow/store-s3';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { chunksOf, collect, digest, mebibytes } from '../../../test/support/chunks.mjs';
import { startS3 } from '../../../test/support/servers.mjs';
import { open, openFiles, refuse, startProxy, startServer } from './support.js';

const server = await startS3();
afterAll(() => server.stop());

const FILE = { path: 's3://jobs/file', size: 1, version: '1' };

/** Pauses between attempts are a random share of their limit, in the SDK too. */
function setPauses(share: number) {
  const random = vi.spyOn(Math, 'random').mockReturnValue(share);
  onTestFinished(() => random.mockRestore());
}

/** Options for a client that is throttled at each request, more often than the SDK tries it. */
async function throttledClient() {
  setPauses(0);
  const attempts = new Map<string, number>();
  const endpoint = await startProxy(server.url, (request, response) => {
    const id = `${request.method} ${request.url}`;
    const attempt = ((attempts.get(id) ?? 0) + 1) % 5;
    attempts.set(id, attempt);
    if (attempt !== 0) request.resume().on('end', () => refuse(response, 503, 'SlowDown'));
    return attempt !== 0;
  });
  return { ...server.client, endpoint };
}

test('output is saved, replaced and read through throttling', async () => {
  const out = `s3://${await server.createBucket()}/out`;
  const fileSystems = { s3: s3Files({ client: await throttledClient() }) };
  const sc = await createContext({ executors: 'inline', maxTaskAttempts: 1, fileSystems });
  onTestFinished(() => sc.stop());
  await sc.range(0, 3, 1, 3).saveAsTextFile(out);
  await sc.range(5, 7, 1, 2).saveAsTextFile(out, { overwrite: true });
  expect(await sc.textFile(out).collect()).toEqual(['5', '6']);
});

test('a store opens, and takes a block of several parts, through throttling', async () => {
  const store = await open({ bucket: await server.createBucket(), client: await throttledClient() });
  await store.put('block', mebibytes(9));
  expect(await digest(await store.get('block'))).toBe(await digest(mebibytes(9)));
});

test.each([
  [503, 'SlowDown'],
  [429, 'TooManyRequests'],
])('throttling by %i that never stops is an outage, with advice about the load', async (status, name) => {
  setPauses(0);
  const client = { endpoint: await startServer((_, response) => refuse(response, status, name)) };
  const files = await openFiles(client);
  const throttled = { code: 'STORE_UNAVAILABLE', message: expect.stringMatching(/throttling.*fewer executors/) };

  await expect(files.stat(FILE.path)).rejects.toMatchObject(throttled);
  await expect(collect(files.read(FILE, 0, 1))).rejects.toMatchObject(throttled);
  await expect(open({ bucket: 'jobs', client })).rejects.toMatchObject(throttled);
});

test('a put that is cancelled while it is throttled is not sent again', async () => {
  const cancel = new AbortController();
  let puts = 0;
  const endpoint = await startProxy(server.url, ({ method }, response) => {
    if (method !== 'PUT') return false;
    if (++puts === 2) cancel.abort(new Error('enough'));
    return refuse(response, 503, 'SlowDown');
  });
  const client = { ...server.client, endpoint, maxAttempts: 1 };
  const store = await open({ bucket: await server.createBucket(), client });

  await expect(store.put('block', chunksOf('x'), { signal: cancel.signal })).rejects.toThrow('enough');
  expect(puts).toBe(2);
});

test.each([
  ['InvalidObjectState', /archived.*Restore/],
  ['RequestTimeTooSkewed', /clock/],
])('%s gets advice of its own, and none about credentials', async (name, advice) => {
  const files = await openFiles({ endpoint: await startServer((_, response) => refuse(response, 403, name)) });
  const { code, message } = await collect(files.read(FILE, 0, 1)).then(expect.unreachable, (error) => error);

  expect(code).toBe('STORE_REFUSED');
  expect(message).toMatch(advice);
  expect(message).not.toContain('credentials');
});
