import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { request } from 'node:http';
import { connect } from 'node:net';
import { fileURLToPath } from 'node:url';
import { createContext } from '@afterglow/core';
import { webUi } from '@afterglow/ui';
import { expect, onTestFinished, test } from 'vitest';
import { linesFile, startContext } from './support.js';

async function api({ uiUrl }: { uiUrl?: string }, path: string) {
  return (await fetch(`${uiUrl}/api/v1/${path}`)).json();
}

async function statusOf(url: string | undefined, options: object): Promise<number> {
  const [response] = await once(request(String(url), options).end(), 'response');
  return response.resume().statusCode;
}

test('the API reports the bytes and lines of the file read, and then the cache', async () => {
  const sc = await startContext({ appName: 'report' });
  const file = linesFile();
  const lines = sc.textFile(file, 4).setName('lines').cache();
  await lines.count();
  await lines.count();
  const [{ memSize }] = sc.getRDDStorageInfo();

  expect(await api(sc, 'application')).toEqual({ appName: 'report', appId: sc.appId });
  expect(await api(sc, 'jobs')).toMatchObject([
    { id: 0, succeededTasks: 4, totals: { inputBytes: statSync(file).size, inputRecords: 3000, cacheMisses: 4 } },
    { id: 1, succeededTasks: 4, totals: { inputBytes: memSize, inputRecords: 3000, cacheHits: 4 } },
  ]);
  expect(await api(sc, 'jobs/1')).toMatchObject({ lineage: [{ name: 'lines' }], stages: [{ jobId: 1 }] });
  expect(await api(sc, 'storage')).toMatchObject([{ name: 'lines', storageLevel: 'MEMORY_ONLY', memSize, hits: 4 }]);
  expect((await api(sc, `storage/${lines.id}`)).blocks).toEqual(sc.getRDDStorageDetails()[0].blocks);
  expect(await api(sc, 'executors')).toEqual(sc.getExecutorDetails());
  expect(await api(sc, 'advice')).toEqual([]);
});

test("a stage's quartiles are its tasks' own figures", async () => {
  const sc = await startContext();
  await sc.union([8, 1, 100, 3, 5, 2, 7, 4].map((records) => sc.range(0, records, 1, 1))).count();
  const [{ id }] = await api(sc, 'stages');
  expect((await api(sc, `stages/${id}`)).quartiles.inputRecords).toEqual([1, 2, 4, 7, 100]);
});

test('the UI is off unless asked for, and listens on loopback at 4040 or the next free port', async () => {
  expect((await startContext({ executors: 'inline', ui: undefined })).uiUrl).toBeUndefined();
  const first = new URL(String((await startContext({ executors: 'inline', ui: true })).uiUrl));
  const second = new URL(String((await startContext({ executors: 'inline', ui: true })).uiUrl));
  expect(first.hostname).toBe('127.0.0.1');
  expect(Number(first.port)).toBeGreaterThanOrEqual(4040);
  expect(Number(first.port)).toBeLessThan(4140);
  expect(second.port).not.toBe(first.port);
});

test('core alone takes webUi(), and stop() frees its port', async () => {
  const sc = await createContext({ executors: 'inline', ui: webUi({ port: 0 }) });
  expect(await api(sc, 'jobs')).toEqual([]);
  await sc.stop();
  const next = await startContext({ executors: 'inline', ui: webUi({ port: Number(new URL(String(sc.uiUrl)).port) }) });
  expect(next.uiUrl).toBe(sc.uiUrl);
});

test('only reads, addressed to this machine, are answered', async () => {
  const { uiUrl } = await startContext({ executors: 'inline' });
  for (const host of ['localhost:8080', '127.0.0.1', '[::1]:4040']) {
    expect(await statusOf(uiUrl, { headers: { host } }), host).toBe(200);
  }
  for (const host of ['other.example', 'localhost.other.example:4040', '127.0.0.1.other.example']) {
    expect(await statusOf(uiUrl, { headers: { host }, path: '/api/v1/jobs' }), host).toBe(403);
  }
  for (const method of ['POST', 'PUT', 'DELETE']) expect(await statusOf(uiUrl, { method }), method).toBe(405);
  for (const path of ['/../index.js', '/api/v1/jobs/7', '/api/v1/jobs/x', '/api/v1/constructor', '/%']) {
    expect(await statusOf(uiUrl, { path }), path).toBe(404);
  }
});

test.each([
  [{ port: -1 }, 'port'],
  [{ port: '4040' }, 'port'],
  [{ host: '' }, 'host'],
  [{ prot: 1 }, 'prot'],
  [4040, 'true, false or { port, host }'],
])('ui: %j is refused', async (ui, word) => {
  await expect(startContext({ executors: 'inline', ui: ui as never })).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT',
    message: expect.stringContaining(word),
  });
});

test('a program ends by itself while a browser is connected', async () => {
  const program = `
    import { createContext } from 'afterglow-rdd';
    console.log((await createContext({ executors: 1, ui: { port: 0 } })).uiUrl);
    process.stdin.resume();`;
  const cwd = fileURLToPath(new URL('../../..', import.meta.url));
  const child = spawn(process.execPath, ['--input-type=module', '-e', program], { cwd });
  onTestFinished(() => void child.kill());
  const { port, hostname } = new URL(String(await once(child.stdout, 'data')));
  const socket = connect(Number(port), hostname).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  // After one answer, half a request, which the server would wait on for a minute.
  socket.write('GET / HTTP/1.1\r\nHost: localhost\r\n\r\nGET /');
  await once(socket, 'data');

  child.stdin.end();

  expect(await once(child, 'exit')).toEqual([0, null]);
});
