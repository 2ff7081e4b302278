import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { collect, mebibytes } from '../../../test/support/chunks.mjs';
import { openFiles, refuse, startServer } from './support.js';

const FILE = { path: 's3://jobs/file', size: 100, version: '1' };
const OUTAGE = { code: 'STORE_UNAVAILABLE' };
const NO_SOCKET_TIMEOUT = { socketTimeout: 0 };

const never = () => new Promise<never>(() => {});
const beginBody = (response: ServerResponse) =>
  response.writeHead(206, { etag: FILE.version, 'content-length': FILE.size }).flushHeaders();

/** Runs `work` while timers of one kind get through a minute every few milliseconds. */
async function inFastTime<T>(kind: 'Interval' | 'Timeout', work: () => Promise<T>): Promise<T> {
  vi.useFakeTimers({ toFake: [`set${kind}`, `clear${kind}`] });
  let isOver = false;
  onTestFinished(() => {
    isOver = true;
    vi.useRealTimers();
  });
  void (async () => {
    for (; !isOver; await sleep(5)) vi.advanceTimersByTime(60_000);
  })();
  return work();
}

test('a request whose credentials never come fails', async () => {
  const endpoint = await startServer((_, response) => response.end());
  const files = await openFiles({ endpoint, credentials: never });
  await expect(inFastTime('Interval', () => files.stat(FILE.path))).rejects.toMatchObject({
    ...OUTAGE,
    message: expect.stringContaining('credentials'),
  });
});

test('an answer that trickles for ever fails', async () => {
  const endpoint = await startServer(async (_, response) => {
    for (; !response.destroyed; await sleep(5)) response.write(' ');
  });
  const files = await openFiles({ endpoint });
  await expect(inFastTime('Interval', () => collect(files.list('s3://jobs/in')))).rejects.toMatchObject(OUTAGE);
});

test('a body that stalls fails, even with no socket timeout', async () => {
  const endpoint = await startServer((_, response) => beginBody(response));
  const files = await openFiles({ endpoint, requestHandler: NO_SOCKET_TIMEOUT });
  await expect(inFastTime('Timeout', () => collect(files.read(FILE, 0, FILE.size)))).rejects.toMatchObject(OUTAGE);
});

test('a listing that stalls halfway is an outage, and not a wrong endpoint', async () => {
  const endpoint = await startServer((_, response) => response.write('<ListBucketResult>'));
  const files = await openFiles({ endpoint, requestHandler: { socketTimeout: 200 }, maxAttempts: 1 });
  await expect(collect(files.list('s3://jobs/in'))).rejects.toMatchObject(OUTAGE);
});

test('cancelling ends a read that waits for credentials', async () => {
  const cancel = new AbortController();
  const credentials = () => {
    cancel.abort(new Error('enough'));
    return never();
  };
  const files = await openFiles({ endpoint: await startServer((_, response) => response.end()), credentials });
  await expect(collect(files.read(FILE, 0, FILE.size, { signal: cancel.signal }))).rejects.toThrow('enough');
});

test('cancelling ends a read that waits for the rest of its body, and closes the connection', async () => {
  let closed: Promise<unknown> | undefined;
  const endpoint = await startServer((_, response) => {
    closed = once(response, 'close');
    beginBody(response);
    response.write('half');
  });
  const files = await openFiles({ endpoint, requestHandler: NO_SOCKET_TIMEOUT });
  const cancel = new AbortController();
  const reader = files.read(FILE, 0, FILE.size, { signal: cancel.signal })[Symbol.asyncIterator]();
  await reader.next();
  const rest = reader.next();
  cancel.abort(new Error('enough'));

  await expect(rest).rejects.toThrow('enough');
  await closed;
});

test('a part that fails is reported, and its upload aborted, though the source has stalled', async () => {
  const methods: unknown[] = [];
  const endpoint = await startServer((request, response) => {
    methods.push(request.method);
    request.resume().on('end', () => {
      if (request.method === 'PUT') refuse(response, 507, 'XMinioStorageFull');
      else response.end('<InitiateMultipartUploadResult><UploadId>1</UploadId></InitiateMultipartUploadResult>');
    });
  });
  const files = await openFiles({ endpoint });
  async function* source() {
    yield* mebibytes(9);
    await never();
  }

  const output = await files.beginOutput('s3://jobs/out');
  await expect(files.writeOutput(output, 'part', source())).rejects.toMatchObject({ code: 'STORE_FULL' });
  expect(methods).toEqual(['POST', 'PUT', 'DELETE']);
});
