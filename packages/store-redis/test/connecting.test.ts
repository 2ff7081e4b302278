import { inspect } from 'node:util';
import { type RedisStoreOptions, redisStore } from '@afterglow/store-redis';
import { expect, test } from 'vitest';
import { chunksOf, textOf } from '../../../test/support/chunks.mjs';
import { ROOT, runNode } from '../../../test/support/programs.mjs';
import { freePort } from '../../../test/support/servers.mjs';
import { open, privateRedis } from './support.js';

const failureOf = (options: RedisStoreOptions) => open(options).then(expect.unreachable, (error) => error);

test('a password works in the URL and as an option', async () => {
  const { url, port } = await privateRedis({ password: 'p@ss/word 1' });
  await (await open({ url })).put('block', chunksOf('behind a password'));
  const store = await open({ host: '127.0.0.1', port, password: 'p@ss/word 1', maxRetriesPerRequest: null });

  expect(await textOf(await store.get('block'))).toBe('behind a password');
  expect(redisStore({ url }).location).toBe(`redis://127.0.0.1:${port}`);
});

test('a wrong or missing password is refused, and shown nowhere', async () => {
  const { port } = await privateRedis({ password: 'right' });
  const error = await failureOf({ url: `redis://:hunter2@127.0.0.1:${port}` });

  expect(error.code).toBe('STORE_REFUSED');
  expect(inspect(error, { depth: null, showHidden: true })).not.toContain('hunter2');
  expect(await failureOf({ url: `redis://127.0.0.1:${port}` })).toMatchObject({ code: 'STORE_REFUSED' });
});

test('a user with no right to dangerous commands, KEYS and the flushes among them, can use the store', async () => {
  const server = await privateRedis();
  await server.command('acl', 'setuser', 'app', 'on', '>secret', '~afterglow:*', '+@all', '-@dangerous');
  const login = { url: server.url, username: 'app', password: 'secret' };
  const store = await open(login);
  await store.put('block', chunksOf('allowed'));

  expect(await textOf(await store.get('block'))).toBe('allowed');
  expect(await failureOf({ ...login, keyPrefix: 'other:' })).toMatchObject({ code: 'STORE_REFUSED' });
});

test('TLS works with a trusted certificate, and with no other', async () => {
  const { url, ca, port } = await privateRedis({ tls: true });
  const store = await open({ url, tls: { ca } });
  await store.put('block', chunksOf('encrypted'));

  expect(await textOf(await store.get('block'))).toBe('encrypted');
  expect(await failureOf({ url })).toMatchObject({ code: 'STORE_REFUSED' });
  expect(await failureOf({ url: `redis://127.0.0.1:${port}` })).toMatchObject({ code: 'STORE_UNAVAILABLE' });
});

test('the database in the URL is used, and one that does not exist is refused', async () => {
  const server = await privateRedis();
  await (await open({ url: `${server.url}/3` })).put('block', chunksOf('x'));

  expect(await server.command('info', 'keyspace')).toContain('db3:keys=1');
  expect(await failureOf({ url: `${server.url}/99` })).toMatchObject({ code: 'STORE_REFUSED' });
});

test('opening fails, naming the address, if nothing listens or nothing answers', async () => {
  const url = `redis://127.0.0.1:${await freePort()}`;
  expect(await failureOf({ url })).toMatchObject({ code: 'STORE_UNAVAILABLE', message: expect.stringContaining(url) });

  const server = await privateRedis();
  server.freeze();
  const byDefault = { url: server.url, connectTimeout: undefined };
  expect(await failureOf(byDefault)).toMatchObject({ code: 'STORE_UNAVAILABLE' });
});

test('options that ioredis refuses fail the opening, and nothing later', async () => {
  const options = { sentinels: [{ host: '127.0.0.1', port: await freePort() }], connectTimeout: 1 };
  const program = `import { redisStore } from '@afterglow/store-redis';
    await redisStore(${JSON.stringify(options)}).open().catch(({ code }) => console.log(code));
    setTimeout(() => {}, 300);`;
  expect(await runNode(ROOT, ['--input-type=module', '-e', program])).toEqual({
    stdout: 'INVALID_ARGUMENT\n',
    stderr: '',
  });
});

test('a single server that is taken for a Cluster is refused', async () => {
  const { url } = await privateRedis();
  expect(await failureOf({ cluster: [url] })).toMatchObject({ code: 'STORE_REFUSED' });
});

test.each([
  ['no address', { url: undefined }],
  ['a bare URL', 'redis://:hunter2@127.0.0.1'],
  ['another scheme', { url: 'http://:hunter2@127.0.0.1' }],
  ['an unescaped password', { url: 'redis://:hunter2/x#@127.0.0.1' }],
  ['a URL as the host', { host: 'redis://:hunter2@127.0.0.1' }],
  ['a misspelt option', { host: '127.0.0.1', pasword: 'hunter2' }],
  ['an empty Cluster', { cluster: [] }],
  ['a hash tag in the key prefix', { host: '127.0.0.1', keyPrefix: '{}' }],
  ['a timeout of zero', { host: '127.0.0.1', commandTimeout: 0 }],
])('%s is refused before connecting, with no secret shown', (_, options) => {
  expect(() => redisStore(options as RedisStoreOptions)).toThrow(
    expect.objectContaining({ code: 'INVALID_ARGUMENT', message: expect.not.stringContaining('hunter2') }),
  );
});
