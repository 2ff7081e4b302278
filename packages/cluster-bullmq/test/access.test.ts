import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createContext, diskStore } from 'afterglow-rdd';
import { bullmqCluster } from 'afterglow-rdd/cluster';
import { expect, onTestFinished, test } from 'vitest';
import { startTlsRouter } from '../../../test/support/servers/redis-proxies.mjs';
import { startRedis } from '../../../test/support/servers.mjs';
import { contextOn, eventually, ownCluster, preamble, runNode, temporaryFolder } from './support.js';

async function privateRedis() {
  const redis = await startRedis({ private: true });
  onTestFinished(redis.stop);
  return redis;
}

async function redisWithRights(rights: string) {
  const redis = await privateRedis();
  await redis.command('acl', 'setuser', 'app', 'on', '>secret', ...rights.split(' '));
  return { ...redis, url: redis.url.replace('//', '//app:secret@') };
}

/** The driver is a process of its own, so that all it prints is seen. */
function runShuffle(cluster: Parameters<typeof preamble>[0], env = {}) {
  const program = `${preamble(cluster)}
    const sc = await createContext({ executors: executors() });
    console.log(await sc.range(0, 10, 1, 2).repartition(2).sum());
    await sc.stop();`;
  return runNode(['--input-type=module', '--eval', program], { env }).ended;
}

test.each([
  ['a host name is', { host: 'localhost', certifies: 'DNS:localhost' }, 'localhost'],
  ['an IP address is not', { host: '127.0.0.1', certifies: 'IP:127.0.0.1' }, false],
])('%s sent as the TLS server name, on every connection', async (_, options, name) => {
  const router = await startTlsRouter((await privateRedis()).port, options);
  onTestFinished(router.stop);
  const env = { NODE_EXTRA_CA_CERTS: join(temporaryFolder(), 'ca.pem') };
  writeFileSync(env.NODE_EXTRA_CA_CERTS, router.ca);
  const cluster = await ownCluster({ workers: 1, server: router, env });

  expect(await runShuffle(cluster, env)).toEqual({ code: 0, output: '45\n' });
  expect([...router.names]).toEqual([name]);
});

test('the documented rights are enough, and nobody complains', async () => {
  const server = await redisWithRights('~afterglow-cluster-v1:* ~afterglow:v1:* +@all -@dangerous');
  const cluster = await ownCluster({ workers: 1, server });

  expect(await runShuffle(cluster)).toEqual({ code: 0, output: '45\n' });
  expect(cluster.workers[0].output()).not.toMatch(/NOPERM|failed/);
});

test("with an exchange elsewhere, the cluster's own keys are enough", async () => {
  const server = await redisWithRights('~afterglow-cluster-v1:* +@all -@dangerous');
  const cluster = await ownCluster({ workers: 1, server });
  const exchange = diskStore({ dir: temporaryFolder(), durable: true });
  const { sc, warnings } = await contextOn(cluster.executors({ exchange }));

  expect(await sc.range(0, 10, 1, 2).repartition(2).sum()).toBe(45);
  expect(warnings).toEqual([]);
});

test.each([
  ['~afterglow:v1:* +@all', '~afterglow-cluster-v1:*'],
  ['~* +@all -@scripting', '~afterglow-cluster-v1:*'],
  ['~afterglow-cluster-v1:* +@all', '~afterglow:v1:*'],
])('the rights %s are refused, and the error names %s', async (rights, needed) => {
  const { url } = await redisWithRights(rights);

  await expect(createContext({ executors: bullmqCluster({ url }) })).rejects.toMatchObject({
    code: 'STORE_REFUSED',
    message: expect.stringContaining(needed),
  });
});

test('a right that is missed only after the start is warned of', async () => {
  const { url } = await redisWithRights('~* +@all -xread');
  const { warnings } = await contextOn(bullmqCluster({ url }));

  await eventually(() =>
    expect(warnings[0]).toEqual({
      code: 'CLUSTER_REDIS_FAILED',
      message: expect.stringContaining('+@all -@dangerous'),
    }),
  );
});
