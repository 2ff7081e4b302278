import { afterAll, expect, test, vi } from 'vitest';
import { chunksOf, collect, digest, mebibytes, textOf } from '../../../test/support/chunks.mjs';
import { startRedisCluster } from '../../../test/support/servers.mjs';
import { compute, open, runProgram } from './support.js';

const cluster = await startRedisCluster({ password: 'secret' });
afterAll(() => cluster.stop());

const keysUnder = (folder: string) => Array.from({ length: 30 }, (_, index) => `${folder}/${index}`);

test('one node leads to the others, and blocks spread over all three', async () => {
  const store = await open({ cluster: [cluster.urls[0]] });
  const keys = keysUnder('spread');
  await Promise.all(keys.map((key) => store.put(key, chunksOf(key))));
  await store.touch?.(keys, 60_000);

  expect((await collect(store.list('spread/'))).map(({ key }) => key).sort()).toEqual(keys.sort());
  for (const node of cluster.nodes) expect(await node.command('dbsize')).toBeGreaterThan(0);
});

test('a reader in a Cluster finishes a block that is replaced', async () => {
  const nodes = cluster.nodes.map(({ port }) => ({ host: '127.0.0.1', port }));
  const store = await open({ cluster: nodes, clusterOptions: { redisOptions: { password: 'secret' } } });
  await store.put('replaced', mebibytes(6));
  const reader = await store.get('replaced');
  await store.put('replaced', chunksOf('new'));
  expect(await digest(reader)).toBe(await digest(mebibytes(6)));
});

test('a wrong password for a Cluster, and a node taken for a single server, are refused', async () => {
  const wrong = open({ cluster: [`127.0.0.1:${cluster.nodes[0].port}`], password: 'wrong' });
  await expect(wrong).rejects.toMatchObject({ code: 'STORE_REFUSED' });
  await expect(open({ url: cluster.urls[0] })).rejects.toThrow('cluster: [url]');
});

test('a thread that computes while it connects does not take the Cluster for dead', async () => {
  const options = { cluster: [cluster.urls[0]], clusterOptions: { slotsRefreshTimeout: 1500 } };
  const [store] = await Promise.all([open(options), compute(1600)]);
  expect(await store.get('absent')).toBeUndefined();
});

test('a process ends with a Cluster store left open', async () => {
  const program = `for await (const _ of store.list('')); console.log(await store.get('absent'));`;
  expect(await runProgram({ cluster: cluster.urls }, program)).toBe('undefined');
});

test('a block is followed to another node when its slot moves', async () => {
  const store = await open({ cluster: cluster.urls });
  const slot = await cluster.nodes[0].command('cluster', 'keyslot', 'b');
  const owner = await cluster.nodes[1].command('cluster', 'myid');
  for (const index of [1, 0, 2]) await cluster.nodes[index].command('cluster', 'setslot', slot, 'node', owner);

  await store.put('b', mebibytes(6));
  expect(await digest(await store.get('b'))).toBe(await digest(mebibytes(6)));
  expect(await cluster.nodes[1].command('cluster', 'countkeysinslot', slot)).toBe(1);
});

test.each([
  ['freeze', 'thaw'],
  ['kill', 'restart'],
])(
  'after a %s of one node, reads and listings fail instead of coming up short, until it is back',
  async (harm, mend) => {
    const hasty = { cluster: cluster.urls, commandTimeout: 1000, clusterOptions: { slotsRefreshTimeout: 1000 } };
    const store = await vi.waitFor(() => open(hasty), { timeout: 20_000 });
    const keys = keysUnder(harm);
    const putAndReadAll = async () => {
      await Promise.all(keys.map((key) => store.put(key, chunksOf(key))));
      expect(await Promise.all(keys.map((key) => store.get(key).then(textOf)))).toEqual(keys);
    };
    await vi.waitFor(putAndReadAll, { timeout: 20_000 });
    await cluster.nodes[2][harm]();

    await expect(Promise.all(keys.map((key) => store.get(key)))).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });
    await expect(collect(store.list(''))).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });

    await cluster.nodes[2][mend]();
    await vi.waitFor(putAndReadAll, { timeout: 30_000 });
  },
);
