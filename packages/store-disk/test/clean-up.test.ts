import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { diskStore } from '@afterglow/store-disk';
import { expect, test } from 'vitest';
import { chunksOf } from '../../../test/support/chunks.mjs';
import { fileNamesIn } from '../../../test/support/disk.mjs';
import { newFolder } from '../../../test/support/files.mjs';
import { site, startProgram } from './helpers.js';

const OPEN = `
  const store = await diskStore({ dir }).open({ appId: 'child', executorId: 'driver' });
  await store.put('block', chunks());`;
const WAIT = `console.log('ready'); setInterval(() => {}, 1000);`;
const BUSY_THREAD = `
  const { Worker } = await import('node:worker_threads');
  const thread = new Worker(\`
    const { parentPort, workerData: dir } = await import('node:worker_threads');
    const { diskStore } = await import('@afterglow/store-disk');
    const store = await diskStore({ dir }).open({ appId: 'child', executorId: '0' });
    for (let n = 0; ; n++) {
      await store.put('b' + n, (async function* () { yield Buffer.alloc(10); })()).catch(() => {});
      if (n === 50) parentPort.postMessage('writing');
    }\`, { eval: true, workerData: dir });
  await new Promise((resolve) => thread.once('message', resolve));`;

async function startAndStop(dir: string): Promise<void> {
  await (await diskStore({ dir }).open({ appId: 'later', executorId: 'driver' })).close();
}

test.each([
  ['runs out of work', '', 0],
  ['exits while a thread is writing', `${BUSY_THREAD} process.exit(3);`, 3],
])('files go when the process %s', async (_, ending, code) => {
  const dir = newFolder();
  expect(await startProgram(dir, OPEN + ending).ended).toMatchObject({ code });
  expect(readdirSync(dir)).toEqual([]);
});

test.each(['SIGINT', 'SIGTERM'] as const)('%s still ends the process, and takes its files', async (signal) => {
  const dir = newFolder();
  const { child, ready, ended } = startProgram(dir, OPEN + BUSY_THREAD + WAIT);
  await ready;
  child.kill(signal);
  expect(await ended).toMatchObject({ signal });
  expect(readdirSync(dir)).toEqual([]);
});

test.each([
  ['on', 'before'],
  ['once', 'before'],
  ['once', 'after'],
])("a user's process.%s handler, added %s opening, still decides what Ctrl-C does", async (method, when) => {
  const dir = newFolder();
  const handler = `process.${method}('SIGINT', () => setTimeout(async () => process.exit(await store.get('block') ? 7 : 1), 50));`;
  const { child, ready, ended } = startProgram(dir, (when === 'before' ? handler + OPEN : OPEN + handler) + WAIT);
  await ready;
  child.kill('SIGINT');
  expect(await ended).toMatchObject({ code: 7 });
  expect(readdirSync(dir)).toEqual([]);
});

test('a thread that is still writing does not bring the folder back after the driver closes', async () => {
  const dir = newFolder();
  const ending = `await store.close(); await new Promise((resolve) => setTimeout(resolve, 100));
    const folders = (await import('node:fs')).readdirSync(dir);
    console.log(JSON.stringify({ folders, listeners: process.listenerCount('SIGINT') })); process.exit();`;
  const { output } = await startProgram(dir, OPEN + BUSY_THREAD + ending).ended;
  expect(JSON.parse(output)).toEqual({ folders: [], listeners: 0 });
});

test("opening and closing a dead executor's site removes its files alone, and the driver's close removes all", async () => {
  const dir = newFolder();
  const open = async (executorId: string) => diskStore({ dir }).open({ ...site, executorId });
  const [driver, dead, live] = [await open('driver'), await open('0'), await open('1')];
  for (const store of [dead, live]) await store.put('block', chunksOf('x'));
  await (await open('0')).close();
  expect(fileNamesIn(dir)).toEqual([expect.stringContaining('/1/')]);
  await driver.close();
  expect(readdirSync(dir)).toEqual([]);
  await Promise.all([dead.close(), live.close()]);
});

test("a later start sweeps a killed process's files, and not while it lives", async () => {
  const dir = newFolder();
  const { child, ready, ended } = startProgram(dir, OPEN + WAIT);
  await ready;
  await startAndStop(dir);
  child.kill('SIGKILL');
  await ended;
  expect(fileNamesIn(dir)).toHaveLength(1);
  await startAndStop(dir);
  expect(readdirSync(dir)).toEqual([]);
});

test('the sweep leaves other hosts, other containers, links and files that it did not write', async () => {
  const [dir, elsewhere] = [newFolder(), newFolder()];
  await startProgram(dir, `${OPEN} process.kill(process.pid, 'SIGKILL');`).ended;
  const [dead] = readdirSync(dir);
  const withField = (index: number, value: string) =>
    `afterglow-v1-app@${dead.split('@')[1].split('-').with(index, value).join('-')}`;
  const kept = [
    withField(0, '0123456789'),
    withField(1, '01234567'),
    withField(2, '01234567'),
    `${dead}.bak`,
    'afterglow-notes',
  ];
  // Only Linux tells when a process started, and so that its number has gone to another.
  const reusedPid = withField(3, String(process.ppid));
  for (const name of [...kept, reusedPid]) mkdirSync(join(dir, name));
  const link = dead.replace('child', 'link');
  writeFileSync(join(elsewhere, 'mine'), '');
  symlinkSync(elsewhere, join(dir, link));
  await startAndStop(dir);
  expect(readdirSync(dir).sort()).toEqual([...kept, link, ...(process.platform === 'linux' ? [] : [reusedPid])].sort());
  expect(fileNamesIn(elsewhere)).toEqual(['mine']);
});
