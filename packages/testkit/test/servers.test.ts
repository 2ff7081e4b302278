// No test here reaches a container engine: testcontainers' modules are replaced by stand-ins, or are absent.
import { once } from 'node:events';
import { cpSync, readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { redisStore } from 'afterglow-rdd/redis';
import { s3Store } from 'afterglow-rdd/s3';
import { startRedis, startS3 } from 'afterglow-rdd/testkit/servers';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { chunksOf, collect, textOf } from '../../../test/support/chunks.mjs';
import { newFolder } from '../../../test/support/files.mjs';
import { newProject, ROOT, runNode, startNode } from '../../../test/support/programs.mjs';
import { findProgram } from '../../../test/support/servers/programs.mjs';

const [redisProgram, minioProgram] = await Promise.all(['redis-server', 'minio'].map(findProgram));

beforeEach(() => void vi.stubEnv('AFTERGLOW_TEST_SERVERS', 'local'));
afterEach(() => void vi.unstubAllEnvs());

async function isListening(url: string): Promise<boolean> {
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  const connected = once(socket, 'connect').finally(() => socket.destroy());
  return connected.then(
    () => true,
    () => false,
  );
}

test.each([
  ['startRedis', () => startRedis({ program: redisProgram }), redisStore],
  ['startS3', () => startS3({ program: minioProgram }), s3Store],
])('%s gives options for an empty store, and leaves nothing once stopped', async (_, start, backend) => {
  const temporary = newFolder();
  vi.stubEnv('TMPDIR', temporary);
  const server = await start();
  onTestFinished(server.stop);
  const store = await backend(server.options).open({ appId: 'test', executorId: 'driver' });
  expect(await collect(store.list(''))).toEqual([]);
  await store.put('block', chunksOf('content'));
  expect([server.source, await textOf(await store.get('block'))]).toEqual(['local', 'content']);
  await store.close();

  await server[Symbol.asyncDispose]();
  expect([await isListening(server.url), readdirSync(temporary)]).toEqual([false, []]);
});

test.each([
  ['ends by itself', ''],
  ['is killed', "process.kill(process.pid, 'SIGKILL');"],
])('a server that is never stopped goes with a process that %s', async (_, ending) => {
  const source = `import { startRedis } from 'afterglow-rdd/testkit/servers';
    console.log((await startRedis({ program: ${JSON.stringify(redisProgram)} })).url); ${ending}`;
  const TMPDIR = newFolder();
  const { stdout } = await startNode(ROOT, ['--input-type=module', '-e', source], { TMPDIR }).ended;
  await expect.poll(async () => [await isListening(stdout), readdirSync(TMPDIR)]).toEqual([false, []]);
});

test('a program that is missing or fails is an error that says what to install', async () => {
  await expect(startS3({ program: join(newFolder(), 'minio') })).rejects.toMatchObject({
    code: 'STORE_UNAVAILABLE',
    message: expect.stringMatching(/Install minio .*@testcontainers\/minio.*minio was not found/s),
  });
  await expect(startRedis({ program: process.execPath })).rejects.toThrow(/ended as it started.*--bind/s);
});

test('wrong settings are refused', async () => {
  for (const options of [{ imag: 'redis:7' }, { image: '' }, { program: 7 }, 'redis:7']) {
    await expect(startRedis(options)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  }
  vi.stubEnv('AFTERGLOW_TEST_SERVERS', 'docker');
  await expect(startRedis()).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});

const STAND_IN = `export class RedisContainer {
  constructor(image) { this.image = image; }
  withPassword() { return this; }
  async start() {
    if (this.image === 'gone') throw new Error('pull access denied');
    return { getConnectionUrl: () => 'redis://container', stop: async () => {} };
  }
}`;

/** What a copy of the kit says as it starts Redis, in a project that seems to have an engine. */
async function startBesideEngine({ hasModule = true, options = {}, env = {} }) {
  const standIn = {
    'node_modules/@testcontainers/redis/package.json': '{ "type": "module", "exports": "./index.js" }',
    'node_modules/@testcontainers/redis/index.js': STAND_IN,
  };
  const main = `import { startRedis } from './servers/index.js';
    await startRedis(${JSON.stringify({ program: redisProgram, ...options })}).then(
      (server) => console.log(server.source), (error) => console.log(error.code, error.message));`;
  const files = { 'package.json': '{ "type": "module" }', 'main.js': main, ...(hasModule && standIn) };
  const project = newProject(files, ['aws4fetch']);
  cpSync(join(ROOT, 'packages/testkit/dist/servers'), join(project, 'servers'), { recursive: true });
  const engine = { DOCKER_HOST: `unix://${project}/engine.sock`, AFTERGLOW_TEST_SERVERS: '' };
  const { stdout, stderr } = await runNode(project, ['main.js'], { ...engine, AFTERGLOW_TEST_REDIS_IMAGE: '', ...env });
  return stderr + stdout;
}

const mirror = { AFTERGLOW_TEST_REDIS_IMAGE: 'mirror/redis' };

test.each([
  ['a container comes first', {}, /a container of redis:8\ncontainer/],
  ['the environment may name the image', { env: mirror }, /a container of mirror\/redis\n/],
  ['the option wins over the environment', { env: mirror, options: { image: 'valkey' } }, /a container of valkey\n/],
  ['a failed container gives way to the program', { options: { image: 'gone' } }, /pull access denied\)\nlocal/],
  ['a missing module gives way to the program', { hasModule: false }, /redis is not installed\nlocal/],
  [
    'the environment may insist on a container',
    { options: { image: 'gone' }, env: { AFTERGLOW_TEST_SERVERS: 'containers' } },
    /^STORE_UNAVAILABLE .*pull access denied/,
  ],
  [
    'the error gives both reasons if neither starts',
    { options: { image: 'gone', program: './absent' } },
    /^STORE_UNAVAILABLE .*pull access denied.*absent was not found/s,
  ],
])('beside an engine, %s', async (_, setting, said) => {
  expect(await startBesideEngine(setting)).toMatch(said);
});
