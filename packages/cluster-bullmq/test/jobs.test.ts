import { readdirSync } from 'node:fs';
import { taskContext } from '@afterglow/core';
import { diskStore } from 'afterglow-rdd';
import { s3Store } from 'afterglow-rdd/s3';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startCluster } from '../../../test/support/cluster.mjs';
import { startS3 } from '../../../test/support/servers.mjs';
import { contextOn, eventually, gate, lastTasks, ownCluster, pidsOf, SHORT_LEASE, temporaryFolder } from './support.js';

let cluster: Awaited<ReturnType<typeof startCluster>>;
beforeAll(async () => {
  cluster = await startCluster({ workers: 2, threads: 2, redis: { password: 'p@ss/word' } });
  return cluster.stop;
});
afterAll(() => expect(cluster.workers.map((worker) => worker.output()).join()).not.toMatch(/ss\/word|ss%2Fword/));

test('a new context has every thread of every worker, and names the worker of each', async () => {
  const { sc } = await contextOn(cluster.executors());
  const pids = cluster.workers.map(({ pid }) => pid);

  expect(pidsOf(sc).sort()).toEqual([...pids, ...pids].sort());
  const used = await sc
    .range(0, 4, 1, 4)
    .map(() => process.pid)
    .collect();
  expect(new Set(used)).toEqual(new Set(pids));
});

test('tasks go to the executor that holds their block', async () => {
  const { sc } = await contextOn(cluster.executors());
  const homes = sc
    .range(0, 12, 1, 12)
    .map(() => taskContext().executorId)
    .cache();
  await homes.count();

  expect(await homes.map((home) => home === taskContext().executorId).collect()).toEqual(Array(12).fill(true));
  expect(lastTasks(sc).map(({ cacheHits }) => cacheHits)).toEqual(Array(12).fill(1));
});

test('a replica goes to another worker, not to another thread of the same one', async () => {
  const { sc } = await contextOn(cluster.executors());
  await sc.range(0, 1000, 1, 1).persist('MEMORY_ONLY_2').count();

  const holders = sc.getExecutorDetails().filter(({ memUsed }) => memUsed > 0);
  expect(holders).toHaveLength(2);
  expect(holders[0].host).not.toBe(holders[1].host);
});

test('shuffles, broadcasts and large results pass through an S3 exchange, which is empty after stop', async () => {
  const s3 = await startS3();
  onTestFinished(s3.stop);
  const bucket = await s3.createBucket();
  const keys = async () => ((await s3.sdk.listObjectsV2({ Bucket: bucket })).Contents ?? []).map(({ Key }) => Key);
  const intoRedis = async () => Number(/total_net_input_bytes:(\d+)/.exec(await cluster.redis.command('info'))?.[1]);
  const { sc } = await contextOn(cluster.executors({ exchange: s3Store({ bucket, client: s3.client }) }));
  const table = Float64Array.from({ length: 500_000 }, Math.random);
  const shared = sc.broadcast(table);
  const before = await intoRedis();

  const moved = await sc
    .range(0, table.length, 1, 4)
    .map((index) => shared.value[index])
    .repartition(3)
    .collect();

  expect(Buffer.from(Float64Array.from(moved).sort().buffer).equals(Buffer.from(table.toSorted().buffer))).toBe(true);
  expect((await intoRedis()) - before).toBeLessThan(table.byteLength / 2);
  expect(await keys()).not.toEqual([]);
  await sc.stop();
  expect(await keys()).toEqual([]);
});

test('applications share the workers without waiting for or seeing each other', async () => {
  const [{ sc: first }, { sc: second }] = await Promise.all([0, 1].map(() => contextOn(cluster.executors())));
  const { pass, arrivals, open } = gate();
  const blocked = first
    .range(0, 4, 1, 4)
    .map((n) => Object.assign(globalThis, { mark: 'first' }) && n)
    .mapAsync(pass)
    .collect();
  await eventually(() => expect(arrivals()).toHaveLength(2));

  const marks = second.range(0, 4, 1, 4).map(() => 'mark' in globalThis);
  expect(await marks.collect()).toEqual([false, false, false, false]);
  await second.stop();
  open();
  expect(await blocked).toEqual([0, 1, 2, 3]);
});

test('a killed executor is replaced on its worker, and its scratch files go', async () => {
  const dir = temporaryFolder();
  const files = () => readdirSync(dir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const { sc, warnings } = await contextOn(cluster.executors(), { stores: { disk: diskStore({ dir }) } });
  const numbers = sc.range(0, 100, 1, 1).persist('DISK_ONLY');
  await numbers.count();
  const pids = pidsOf(sc).sort();
  expect(files()).toHaveLength(1);

  await sc.killExecutor(lastTasks(sc)[0].executorId);

  expect(files()).toHaveLength(0);
  expect(pidsOf(sc).sort()).toEqual(pids);
  expect(await numbers.sum()).toBe(4950);
  expect(warnings).toEqual([]);
});

test('process.exit in a task costs an executor and not its worker', async () => {
  const { sc, warnings } = await contextOn(cluster.executors());
  const pids = pidsOf(sc).sort();
  const survivors = sc.range(0, 2, 1, 2).map((n) => (n === 1 && taskContext().attempt === 0 ? process.exit(3) : n));

  expect(await survivors.collect()).toEqual([0, 1]);
  expect(warnings).toMatchObject([{ code: 'EXECUTOR_LOST', message: expect.stringContaining('code 3') }]);
  expect(pidsOf(sc).sort()).toEqual(pids);
});

test('neither a busy driver nor a busy task is taken for dead', async () => {
  const { executors } = await ownCluster({ ...SHORT_LEASE, workers: 1 });
  const { sc, warnings } = await contextOn(executors());
  const holdMs = 1.5 * SHORT_LEASE.leaseMs;
  const hold = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, holdMs);
  const { pass, arrivals, open } = gate();
  open();
  const job = sc.range(0, 1, 1, 1).mapAsync(pass).map(hold).collect();
  await eventually(() => expect(arrivals()).toHaveLength(1));

  hold();

  expect(await job).toEqual(['timed-out']);
  expect(lastTasks(sc)).toHaveLength(1);
  expect(warnings).toEqual([]);
});
