// The `client` function of s3Store, s3Files and redisStore, on threads and on a cluster.
import { readFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { isMainThread } from 'node:worker_threads';
import { S3 } from '@aws-sdk/client-s3';
import { checkpointer } from 'afterglow-rdd';
import { redisStore } from 'afterglow-rdd/redis';
import { s3Files, s3Store } from 'afterglow-rdd/s3';
import { Redis } from 'ioredis';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { startCluster } from '../support/cluster.mjs';
import { newContext } from '../support/context.mjs';
import { newFolder, newJournal } from '../support/files.mjs';
import { startRedis, startS3 } from '../support/servers.mjs';
import { failureOf, upTo } from '../support/values.mjs';

const [s3, redis] = await Promise.all([startS3(), startRedis({ tls: true, password: 'right-secret' })]);
afterAll(() => Promise.all([s3.stop(), redis.stop()]));
const bucket = await s3.createBucket();
const { credentials, ...address } = s3.client;
const { ca, port } = redis;
const url = `rediss://127.0.0.1:${port}`;
const site = { appId: 'test', executorId: 'driver' };

async function oneWorker() {
  const cluster = await startCluster({ workers: 1 });
  onTestFinished(cluster.stop);
  return cluster.executors();
}

test.each([
  ['threads', async () => 1],
  ['a cluster', oneWorker],
])('an agent, a credential provider and a TLS context are made where the store opens, on %s', async (_, executors) => {
  const { note, read } = newJournal();
  const secrets = join(newFolder({ secrets: JSON.stringify({ credentials, password: 'right-secret' }) }), 'secrets');
  const readSecrets = () => JSON.parse(readFileSync(secrets, 'utf8'));
  const driver = process.pid;
  const clientFor = (user: string) => () => {
    const httpAgent = new Agent();
    const connect = httpAgent.createConnection.bind(httpAgent);
    httpAgent.createConnection = (...args) => {
      note(`${user} ${isMainThread && process.pid === driver ? 'on the driver' : 'elsewhere'}`);
      return connect(...args);
    };
    return { ...address, requestHandler: { httpAgent }, credentials: async () => readSecrets().credentials };
  };
  const client = async () => ({
    tls: { secureContext: createSecureContext({ ca }) },
    password: readSecrets().password,
  });
  const sc = await newContext({
    executors: await executors(),
    stores: { offHeap: redisStore({ url, client, connectTimeout: 30_000, commandTimeout: 30_000 }) },
    checkpointer: checkpointer(s3Store({ bucket, prefix: 'checkpoints', client: clientFor('store') })),
    fileSystems: { s3: s3Files({ client: clientFor('files') }) },
  });
  const folder = `s3://${bucket}/${sc.appId}`;

  const cached = sc.range(0, 4, 1, 2).map(note).persist('OFF_HEAP');
  await cached.count();
  await cached.map(String).checkpoint().saveAsTextFile(folder);

  expect(await sc.textFile(folder).collect()).toEqual(upTo(4).map(String));
  expect(read().filter((entry) => /^\d/.test(entry))).toHaveLength(4);
  expect(read()).toEqual(
    expect.arrayContaining(['store on the driver', 'store elsewhere', 'files on the driver', 'files elsewhere']),
  );
  expect(sc.warnings).toEqual([]);
});

test("a request handler of the user's own makes the requests", async () => {
  const methods: string[] = [];
  const handle = (request, options) => {
    methods.push(request.method);
    return s3.sdk.config.requestHandler.handle(request, options);
  };
  const store = await s3Store({ bucket, client: () => ({ ...s3.client, requestHandler: { handle } }) }).open(site);
  await store.delete('absent');
  await store.close();
  expect(methods).toEqual(['GET', 'DELETE']);
});

test('plain options that cannot travel are refused, and the function is named as the remedy', async () => {
  const client = { ...s3.client, requestHandler: { httpAgent: new Agent() } };
  for (const options of [
    { checkpointer: checkpointer(s3Store({ bucket, client })) },
    { fileSystems: { s3: s3Files({ client }) } },
    { stores: { offHeap: redisStore({ url: redis.url, tls: { secureContext: createSecureContext({ ca }) } }) } },
  ]) {
    const { code, message } = await failureOf(newContext({ executors: 1, ...options }));
    expect([code, message]).toEqual([
      'NOT_TRANSFERABLE',
      expect.stringMatching(/(httpAgent|secureContext)".*client: \(\) =>/),
    ]);
    expect(message).not.toMatch(new RegExp(`perExecutor|right-secret|${credentials.secretAccessKey}`));
  }
});

test("redisStore's function may give the address too, and is not called before the store opens", async () => {
  expect(redisStore({ url, client: expect.unreachable }).location).toBe(url);
  const backend = redisStore({ keyPrefix: 'jobs:', client: () => ({ url: redis.url, tls: { ca } }) });
  const store = await backend.open(site);
  onTestFinished(() => store.close());
  expect([backend.location, await store.get('absent')]).toEqual([undefined, undefined]);
});

const onS3 = (client) => s3Store({ bucket, client });
const onRedis = (client) => redisStore({ url, tls: { ca }, client });
const wrongLogin = { ...s3.client, credentials: { ...credentials, secretAccessKey: 'hunter2' } };

test.each([
  ['s3Store: throws', 'USER_CODE', () => onS3(() => JSON.parse('hunter2'))],
  ['s3Files: rejects', 'USER_CODE', () => s3Files({ client: () => Promise.reject('hunter2') })],
  ['s3Store: returns nothing', 'INVALID_ARGUMENT', () => onS3(() => {})],
  ['s3Store: returns a client', 'INVALID_ARGUMENT', () => onS3(() => new S3(wrongLogin))],
  ['s3Store: gives a bad endpoint', 'INVALID_ARGUMENT', () => onS3(() => ({ endpoint: 'me:hunter2@127.0.0.1' }))],
  ['s3Store: gives a wrong key', 'STORE_REFUSED', () => onS3(() => wrongLogin)],
  ['redisStore: throws', 'USER_CODE', () => onRedis(() => JSON.parse('hunter2'))],
  ['redisStore: is no function', 'INVALID_ARGUMENT', () => onRedis({ password: 'hunter2' })],
  ['redisStore: returns text', 'INVALID_ARGUMENT', () => onRedis(() => 'hunter2')],
  ['redisStore: returns a client', 'INVALID_ARGUMENT', () => onRedis(() => new Redis(url, { lazyConnect: true }))],
  ['redisStore: misspells an option', 'INVALID_ARGUMENT', () => onRedis(() => ({ pasword: 'hunter2' }))],
  ['redisStore: gives no address', 'INVALID_ARGUMENT', () => redisStore({ client: () => ({ password: 'hunter2' }) })],
  ['redisStore: gives a wrong password', 'STORE_REFUSED', () => onRedis(() => ({ password: 'hunter2' }))],
])('the client function of %s, which is %s and shows no secret', async (_, code, backend) => {
  const error = await failureOf((async () => backend().open(site))());
  expect([error.code, error.message]).toEqual([code, expect.not.stringContaining('hunter2')]);
});
