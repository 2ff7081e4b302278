// Workers are other processes, which must get the key for themselves.

import { readFileSync } from 'node:fs';
import { checkpointer } from 'afterglow-rdd';
import { compressed, encrypted } from 'afterglow-rdd/layers';
import { redisStore } from 'afterglow-rdd/redis';
import { afterAll, expect, test, vi } from 'vitest';
import { startCluster } from '../../../test/support/cluster.mjs';
import { newContext } from '../../../test/support/context.mjs';
import { filesIn, newFolder } from '../../../test/support/files.mjs';
import { failureOf } from '../../../test/support/values.mjs';
import { recording } from './recording.mjs';
import { KEY, newDisk, OTHER_KEY } from './support.js';

const cluster = await startCluster({ workers: 1, threads: 2, env: { BLOCK_KEY: KEY.toString('hex') } });
afterAll(cluster.stop);
afterAll(vi.unstubAllEnvs);

const key = () => Buffer.from(process.env.BLOCK_KEY, 'hex');
const redis = redisStore({ url: cluster.url });

test.each([
  ['encrypted', (store) => encrypted(store, { key })],
  ['compressed and encrypted', (store) => compressed(encrypted(store, { key }))],
])('shuffles, broadcasts and large results pass through the exchange %s', async (_, layer) => {
  vi.stubEnv('BLOCK_KEY', KEY.toString('hex'));
  const log = newFolder();
  const sc = await newContext({ executors: cluster.executors({ exchange: layer(recording(redis, log)) }) });
  const padding = sc.broadcast('confidential '.repeat(10_000));
  const pairs = await sc
    .range(0, 8000, 1, 2)
    .map((n) => [`confidential ${n % 4000} ${padding.value.slice(0, 50)}`, 1])
    .reduceByKey((a, b) => a + b, 3)
    .collect();
  expect([pairs.length, new Set(pairs.map(([, count]) => count)), sc.warnings]).toEqual([4000, new Set([2]), []]);
  const blocks = filesIn(log).map((path) => readFileSync(path, 'latin1'));
  for (const place of ['/shuffle-', '/attachments/']) expect(blocks.join()).toContain(place);
  for (const block of blocks)
    expect([/^.*\nafterglow-encrypted/.test(block), block.includes('confidential')]).toEqual([true, false]);
});

test("a worker calls the key's function itself, so the driver's key does not reach it", async () => {
  vi.stubEnv('BLOCK_KEY', OTHER_KEY.toString('hex'));
  const sc = await newContext({
    executors: cluster.executors(),
    checkpointer: checkpointer(encrypted(newDisk().disk, { key })),
  });
  const error = await failureOf(sc.range(0, 10).checkpoint().count());
  expect(error.code).toBe('WRONG_KEY');
  const shown = [error.stack, JSON.stringify([sc.warnings, sc.getJobs()]), cluster.workers[0].output()].join();
  for (const each of [KEY, OTHER_KEY]) expect(shown).not.toContain(each.toString('hex'));
});

test('a worker with another key for the exchange is refused, and says why', async () => {
  vi.stubEnv('BLOCK_KEY', OTHER_KEY.toString('hex'));
  const executors = cluster.executors({ exchange: encrypted(redis, { key }), graceMs: 200 });
  const error = await failureOf(newContext({ executors }).then((sc) => sc.range(0, 10).count()));
  expect(error).toMatchObject({ code: 'WRONG_KEY', message: expect.stringContaining('cannot join') });
});
