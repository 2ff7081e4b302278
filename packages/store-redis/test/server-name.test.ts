import { afterAll, expect, onTestFinished, test } from 'vitest';
import { chunksOf, collect, textOf } from '../../../test/support/chunks.mjs';
import { startTlsRouter } from '../../../test/support/servers/redis-proxies.mjs';
import { startRedis, startRedisCluster } from '../../../test/support/servers.mjs';
import { open } from './support.js';

const [redis, cluster] = await Promise.all([startRedis({ private: true }), startRedisCluster()]);
afterAll(() => Promise.all([redis.stop(), cluster.stop()]));

const BY_ADDRESS = { host: '127.0.0.1', certifies: 'IP:127.0.0.1' };

async function routerTo(port: number, options = {}) {
  const router = await startTlsRouter(port, options);
  onTestFinished(router.stop);
  return router;
}

/** Puts a router before each node, to which the node's announced address is mapped. */
async function routedCluster(options: { host?: string; certifies?: string } = {}) {
  const routers = await Promise.all(cluster.nodes.map(({ port }) => routerTo(port, options)));
  const { host = 'localhost' } = options;
  const natMap = Object.fromEntries(
    cluster.nodes.map(({ port }, index) => [`127.0.0.1:${port}`, { host, port: routers[index].port }]),
  );
  return { routers, natMap, tls: { ca: routers.map(({ ca }) => ca) } };
}

test('a Redis that is routed by its TLS server name is reached by URL, and by host', async () => {
  const { url, port, ca } = await routerTo(redis.port);
  await (await open({ url, tls: { ca } })).put('block', chunksOf('routed'));
  const store = await open({ host: 'localhost', port, tls: { ca } });

  expect(await textOf(await store.get('block'))).toBe('routed');
});

test('an IP address is not sent as a server name, and a name that is given wins', async () => {
  const { url, port, ca, names } = await routerTo(redis.port, {
    ...BY_ADDRESS,
    certifies: 'IP:127.0.0.1,DNS:own.test',
  });
  await open({ url, tls: { ca } });
  expect([...names]).toEqual([false]);

  await open({ url: `rediss://localhost:${port}?family=4`, tls: { ca, servername: 'own.test' } });
  expect([...names]).toEqual([false, 'own.test']);
});

test('every node of a Cluster is sent its server name, also one that was not listed', async () => {
  const { routers, natMap, tls } = await routedCluster();
  const store = await open({ cluster: [routers[0].url], tls, clusterOptions: { natMap } });
  await Promise.all(['a', 'b', 'c'].map((key) => store.put(key, chunksOf(key))));

  expect(await collect(store.list(''))).toHaveLength(3);
  expect(routers.map(({ names }) => [...names])).toEqual(Array(3).fill(['localhost']));
});

test('a Cluster that is listed by name may have certificates for its IP addresses, but not for another name', async () => {
  const dnsLookup = (_: string, answer: (error: null, address: string) => void) => answer(null, '127.0.0.1');
  async function listWith(certifies: string) {
    const { routers, natMap, tls } = await routedCluster({ ...BY_ADDRESS, certifies });
    const url = `rediss://localhost:${routers[0].port}`;
    const store = await open({ cluster: [url], tls, clusterOptions: { natMap, dnsLookup } });
    await collect(store.list(''));
    return [...routers[1].names];
  }

  expect(await listWith('IP:127.0.0.1')).toEqual([false]);
  await expect(listWith('DNS:other.test')).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });
});
