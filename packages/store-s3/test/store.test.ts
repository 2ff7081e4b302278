import type { ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { type S3StoreOptions, s3Store } from '@afterglow/store-s3';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { chunksOf, collect, digest, MIB, mebibytes, textOf } from '../../../test/support/chunks.mjs';
import { freePort, startS3 } from '../../../test/support/servers.mjs';
import { partSize } from '../dist/upload.js';
import { open, refuse, runProgram, startProxy } from './support.js';

const server = await startS3();
afterAll(() => server.stop());
const { client, sdk } = server;
const bucket = await server.createBucket();

const failureOf = (options: S3StoreOptions) => open(options).then(expect.unreachable, (error) => error);
const uploadsOf = async (key: string) =>
  (await sdk.listMultipartUploads({ Bucket: bucket, Prefix: key })).Uploads ?? [];

test('a block is the plain object at its key below the prefix, and other objects are not listed', async () => {
  const options = { bucket, prefix: '/My Jobs/é+1/', client };
  const store = await open(options);
  await store.put('a/b', chunksOf('plain'));
  for (const Key of ['My Jobs/é+1/Notes.TXT', 'My Jobs/é+1/empty/', 'My Jobs/é+1x/c']) {
    await sdk.putObject({ Bucket: bucket, Key, Body: Buffer.alloc(0) });
  }

  expect(s3Store(options)).toMatchObject({ durable: true, shared: true, location: `s3://${bucket}/My Jobs/é+1` });
  expect(await textOf((await sdk.getObject({ Bucket: bucket, Key: 'My Jobs/é+1/a/b' })).Body)).toBe('plain');
  expect(await collect(store.list(''))).toMatchObject([{ key: 'a/b', size: 5 }]);
  expect(await collect(store.list('../'))).toEqual([]);
});

test.each(['WHEN_REQUIRED', 'WHEN_SUPPORTED'] as const)(
  'parts add up to the block, with checksums %s',
  async (when) => {
    const checksums = { requestChecksumCalculation: when, responseChecksumValidation: when };
    const store = await open({ bucket, client: { ...client, ...checksums } });
    for (const size of [8, 16, 19]) {
      await store.put('parts', mebibytes(size));
      expect(await digest(await store.get('parts'))).toBe(await digest(mebibytes(size)));
    }
  },
);

test("the parts that S3 allows hold its largest object, and none exceeds S3's limit", () => {
  const sizes = Array.from({ length: 10_000 }, (_, index) => partSize(index));
  expect(sizes.reduce((sum, size) => sum + size)).toBeGreaterThan(5 * 2 ** 40);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(5 * 2 ** 30);
});

test.each(['fails', 'is cancelled'])('an upload whose source %s is aborted, and the old block stays', async (how) => {
  const store = await open({ bucket, client });
  await store.put('interrupted', chunksOf('earlier'));
  const fault = new Error('enough');
  const cancel = new AbortController();
  async function* source() {
    yield* mebibytes(20);
    const [{ Key, UploadId }] = await uploadsOf('interrupted');
    const stored = async () => (await sdk.listParts({ Bucket: bucket, Key, UploadId })).Parts;
    await expect.poll(stored, { timeout: 30_000 }).toHaveLength(2);
    if (how === 'fails') throw fault;
    cancel.abort(fault);
    await new Promise(() => {});
  }

  await expect(store.put('interrupted', source(), { signal: cancel.signal })).rejects.toBe(fault);
  expect(await uploadsOf('interrupted')).toEqual([]);
  expect(await textOf(await store.get('interrupted'))).toBe('earlier');
});

test('a part that fails once is sent again, and one that finds the server full aborts the upload', async () => {
  let faults: [number, string][] = [[503, 'SlowDown']];
  const endpoint = await startProxy(server.url, (request, response) => {
    const fault = request.url?.includes('partNumber=2') && faults.pop();
    if (fault) request.resume().on('end', () => refuse(response, ...fault));
    return Boolean(fault);
  });
  const store = await open({ bucket, client: { ...client, endpoint } });
  await store.put('retried', mebibytes(17));
  expect(faults).toEqual([]);

  faults = Array(10).fill([507, 'XMinioStorageFull']);
  await expect(store.put('retried', mebibytes(60, 1))).rejects.toMatchObject({ code: 'STORE_FULL' });
  expect(await uploadsOf('retried')).toEqual([]);
  expect(await digest(await store.get('retried'))).toBe(await digest(mebibytes(17)));
});

test('an upload is not aborted while a part is under way, unless that part outlasts a cancellation', async () => {
  const seen: string[] = [];
  const cancel = new AbortController();
  const endpoint = await startProxy(server.url, (request, response) => {
    const { url = '', method } = request;
    if (method === 'DELETE') seen.push('abort');
    if (!url.includes('partNumber=')) return false;
    request.resume().on('end', async () => {
      if (url.includes('/stuck')) return cancel.abort(new Error('enough'));
      if (url.includes('partNumber=2')) return refuse(response, 507, 'XMinioStorageFull');
      await sleep(500);
      seen.push('slow part');
      response.end();
    });
    return true;
  });
  const store = await open({ bucket, client: { ...client, endpoint, maxAttempts: 1 } });

  await expect(store.put('slow', mebibytes(9))).rejects.toMatchObject({ code: 'STORE_FULL' });
  await expect(store.put('stuck', mebibytes(9), { signal: cancel.signal })).rejects.toThrow('enough');
  expect(seen).toEqual(['slow part', 'abort', 'abort']);
  expect([...(await uploadsOf('slow')), ...(await uploadsOf('stuck'))]).toEqual([]);
});

test('a reader may pause beyond the timeout, but never gets a mix of two blocks', async () => {
  const store = await open({ bucket, client });
  // The extra attempts are for a machine on which the server itself takes that long.
  const impatient = { requestHandler: { socketTimeout: 1000 }, maxAttempts: 10 };
  const hasty = await open({ bucket, client: { ...client, ...impatient } });
  await store.put('paused', mebibytes(24));
  await store.put('replaced', mebibytes(24));
  const [paused, replaced] = [await hasty.get('paused'), await hasty.get('replaced')];
  await sleep(2500);
  await store.put('replaced', mebibytes(24, 1));

  expect(await digest(paused)).toBe(await digest(mebibytes(24)));
  await expect(collect(replaced)).rejects.toMatchObject({ code: 'BLOCK_DAMAGED' });
});

test("bytes that fail the SDK's checksum are damage", async () => {
  const endpoint = await startProxy(server.url, ({ url, headers: { range } }, response) => {
    if (!url?.includes('/flipped')) return false;
    // As in S3, a range comes with no checksum.
    const checksum = range ? {} : { 'x-amz-checksum-crc32': 'AAAAAA==' };
    response.writeHead(range ? 206 : 200, { etag: '"1"', 'content-length': 5, ...checksum }).end('wrong');
    return true;
  });
  const store = await open({ bucket, client: { ...client, endpoint, responseChecksumValidation: 'WHEN_SUPPORTED' } });
  await expect(store.get('flipped').then(collect)).rejects.toMatchObject({ code: 'BLOCK_DAMAGED' });
});

test('a response of unknown length that breaks off is an outage, and not a short block', async () => {
  let answer: ServerResponse | undefined;
  const endpoint = await startProxy(server.url, ({ url }, response) => {
    if (!url?.includes('/chunked')) return false;
    answer = response.writeHead(200, { etag: '"1"' });
    answer.write('half');
    return true;
  });
  const reader = await (await open({ bucket, client: { ...client, endpoint } })).get('chunked');
  answer?.destroy();
  await expect(collect(reader)).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });
});

test('readers that stop early give back their sockets', async () => {
  await (await open({ bucket, client })).put('sockets', mebibytes(7));
  const oneSocket = { httpAgent: { maxSockets: 1 }, socketTimeout: 600_000 };
  const store = await open({ bucket, client: { ...client, requestHandler: oneSocket } });

  for await (const _ of (await store.get('sockets')) ?? []) break;
  await (await store.get('sockets'))?.[Symbol.asyncIterator]().return?.();
  expect(await digest(await store.get('sockets'))).toBe(await digest(mebibytes(7)));
});

test('a frozen or killed server is an outage, and is used again once it is back', async () => {
  const own = await startS3({ private: true });
  onTestFinished(() => own.stop());
  const options = { bucket: await own.createBucket(), client: own.client };
  const store = await open(options);
  await store.put('block', mebibytes(24));
  const impatient = { ...options, client: { ...own.client, requestHandler: { socketTimeout: 700 } } };
  const hasty = await vi.waitFor(() => open(impatient), 20_000);
  const reader = await vi.waitFor(() => hasty.get('block'), 20_000);
  const outage = { code: 'STORE_UNAVAILABLE' };

  own.freeze();
  // Its threads do not all stop at once.
  await vi.waitFor(() => expect(fetch(own.url, { signal: AbortSignal.timeout(200) })).rejects.toThrow(), 20_000);
  await Promise.all([
    expect(collect(reader)).rejects.toMatchObject(outage),
    expect(hasty.put('other', chunksOf('x'))).rejects.toMatchObject(outage),
    expect(open(options)).rejects.toMatchObject(outage),
  ]);
  await own.kill();
  await expect(store.get('block')).rejects.toMatchObject(outage);
  await expect(collect(store.list(''))).rejects.toMatchObject(outage);
  await own.restart();
  await vi.waitFor(
    async () => expect(await digest(await store.get('block'))).toBe(await digest(mebibytes(24))),
    20_000,
  );
});

test('a missing bucket is an error, at open and later, and never a miss', async () => {
  const doomed = await server.createBucket();
  const store = await open({ bucket: doomed, client });
  await sdk.deleteBucket({ Bucket: doomed });

  await expect(store.get('block')).rejects.toMatchObject({ code: 'STORE_REFUSED' });
  expect(await failureOf({ bucket: doomed, client })).toMatchObject({ message: expect.stringContaining(doomed) });
});

test('wrong credentials are refused, and shown nowhere', async () => {
  const credentials = { accessKeyId: 'hunter2-id', secretAccessKey: 'hunter2-key', sessionToken: 'hunter2-token' };
  const error = await failureOf({ bucket, client: { ...client, credentials } });
  expect(error.code).toBe('STORE_REFUSED');
  expect(inspect(error, { depth: null, showHidden: true })).not.toContain('hunter2');
});

test('an address where nothing listens, or something other than S3, fails to open', async () => {
  const website = await startProxy(server.url, (_, response) => Boolean(response.end('<html><p>Hi</p></html>')));
  for (const endpoint of [`http://127.0.0.1:${await freePort()}`, website]) {
    const { message } = await failureOf({ bucket, client: { ...client, endpoint } });
    expect(message).toContain('client.endpoint');
  }
});

test("the SDK's environment variables work, and an abandoned reader does not keep a process alive", async () => {
  const { stdout } = await runProgram(
    `import { s3Store } from '@afterglow/store-s3';
    const client = { requestHandler: { socketTimeout: 600_000 } };
    const store = await s3Store({ bucket: '${bucket}', client }).open({ appId: 'test', executorId: 'driver' });
    await store.put('from-env', (async function* () { yield Buffer.from('found'); })());
    await store.put('abandoned', (async function* () { yield Buffer.alloc(${MIB}); })());
    await store.get('abandoned');
    for await (const chunk of await store.get('from-env')) console.log(String(chunk));`,
    server.env,
  );
  expect(stdout).toBe('found\n');
});

test('executor threads do not repeat the warning that the SDK gives on an old Node', async () => {
  const inThread = `import('@afterglow/store-s3').then(({ s3Files }) => console.log(typeof s3Files().open().stat))`;
  const source = `import { Worker } from 'node:worker_threads'; new Worker(${JSON.stringify(inThread)}, { eval: true });`;
  expect(await runProgram(source, server.env)).toMatchObject({ stdout: 'function\n', stderr: '' });
});

test.each([
  ['no bucket', {}],
  ['a URL as the bucket', { bucket: 's3://jobs/x' }],
  ['a prefix that climbs', { bucket: 'jobs', prefix: 'a/../b' }],
  ['an option of the client in the wrong place', { bucket: 'jobs', region: 'eu-west-1' }],
  ['a ready-made client', { bucket: 'jobs', client: sdk }],
  ['an endpoint with no scheme', { bucket: 'jobs', client: { endpoint: '127.0.0.1:9000' } }],
])('%s is refused before connecting', (_, options) => {
  expect(() => s3Store(options as S3StoreOptions)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }));
});
