import type { BlockStore } from '@afterglow/core';
import { expect, onTestFinished, test } from 'vitest';
import { chunksOf, collect, digest, mebibytes } from '../../../test/support/chunks.mjs';
import { startRedisCluster } from '../../../test/support/servers.mjs';
import { open, privateRedis } from './support.js';

/** As the README lists them. */
const COMMANDS = '+exists +hget +hmget +hlen +hset +pexpire +persist +rename +unlink +scan +multi +exec +eval';
const LOGIN = { username: 'app', password: 'secret' };

const grant = (server: { command(...words: string[]): Promise<unknown> }, rights: string) =>
  server.command('acl', 'setuser', 'app', 'on', '>secret', ...rights.split(' '));

async function useEveryCall(store: BlockStore): Promise<void> {
  await store.put('block', mebibytes(6), { ttlMs: 60_000 });
  const reader = await store.get('block');
  await store.put('block', chunksOf('new'));
  expect(await digest(reader)).toBe(await digest(mebibytes(6)));
  await store.touch?.(['block'], 60_000);
  expect(await collect(store.list(''))).toMatchObject([{ key: 'block', size: 3 }]);
  await store.delete('block');
  expect(await store.get('block')).toBeUndefined();
}

test.each([
  ['~afterglow:v1:* +@all -@dangerous', ''],
  [`~team:afterglow:v1:* ${COMMANDS}`, 'team:'],
])('the rights %s are enough', async (rights, keyPrefix) => {
  const server = await privateRedis();
  await grant(server, rights);
  await useEveryCall(await open({ url: server.url, keyPrefix, ...LOGIN }));
});

test('a Cluster needs two more commands', async () => {
  const cluster = await startRedisCluster();
  onTestFinished(cluster.stop);
  for (const node of cluster.nodes) await grant(node, `~afterglow:v1:* ${COMMANDS} +cluster|slots +cluster|info`);
  await useEveryCall(await open({ cluster: cluster.urls, ...LOGIN }));
});

test.each(['~other:* +@all', '~* +@all -eval', '~* +@all -rename'])(
  'the rights %s are refused, and the error says which to give',
  async (rights) => {
    const server = await privateRedis();
    await grant(server, rights);
    await expect(open({ url: server.url, ...LOGIN }).then(useEveryCall)).rejects.toMatchObject({
      code: 'STORE_REFUSED',
      message: expect.stringContaining('~afterglow:v1:*'),
    });
  },
);
