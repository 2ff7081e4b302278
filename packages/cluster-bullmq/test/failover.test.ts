import { startWorker } from 'afterglow-rdd/cluster';
import { expect, onTestFinished, test } from 'vitest';
import { startFailoverPair } from '../../../test/support/servers/redis-proxies.mjs';
import { contextOn, eventually, gate, ownCluster, SHORT_LEASE } from './support.js';

async function failoverPair() {
  const pair = await startFailoverPair();
  onTestFinished(pair.stop);
  return pair;
}

/** The job has written shuffle output, and its last stage waits until `open`. */
async function stoppedHalfway(lease = {}) {
  const pair = await failoverPair();
  const cluster = await ownCluster({ ...lease, workers: 1, server: pair });
  const { sc, warnings } = await contextOn(cluster.executors());
  const { pass, arrivals, open } = gate();
  const job = sc.range(0, 100_000, 1, 2).repartition(2).mapPartitions(pass).collect();
  await eventually(() => expect(arrivals()).toHaveLength(1));
  return { pair, worker: cluster.workers[0], sc, warnings, job, open };
}

test('an orderly failover in mid-job is reported, and costs no executor', async () => {
  const { pair, worker, warnings, job, open } = await stoppedHalfway({ leaseMs: 8000 });

  await pair.swapRoles();
  open();
  await worker.logged(/READONLY|UNBLOCKED/);
  await eventually(() => expect(warnings).not.toEqual([]));
  pair.moveAddress();

  expect(new Set(await job).size).toBe(100_000);
  for (const warning of warnings) {
    expect(warning).toEqual({ code: 'CLUSTER_REDIS_FAILED', message: expect.stringContaining('working primary') });
  }
  expect(worker.output()).not.toContain('Left');
});

test('when the address moves only after every lease has run out, the job still ends, and each fault is told once', async () => {
  const { pair, worker, sc, job, open } = await stoppedHalfway({ leaseMs: 1000 });

  await pair.cutOff();
  await worker.logged(/Left app-/);
  await eventually(() => expect(sc.getExecutorDetails()).toEqual([]));
  pair.moveAddress();
  open();

  expect(new Set(await job).size).toBe(100_000);
  expect(worker.output().match(/READONLY/g)).toHaveLength(1);
});

test("a replica's address is refused at the start", async () => {
  const { second } = await failoverPair();

  await expect(startWorker({ url: second.url })).rejects.toMatchObject({
    code: 'STORE_REFUSED',
    message: expect.stringMatching(/READONLY.*must be a primary/),
  });
});

test('a worker says so when Redis refuses its commands, and when Redis is out of reach', async () => {
  const { redis, workers } = await ownCluster({ ...SHORT_LEASE, workers: 1, redis: { private: true } });

  await redis.command('config', 'set', 'maxmemory', '1');
  await eventually(() => expect(workers[0].output()).toMatch(/Redis at \S+ failed \(OOM/));
  await redis.kill();
  await eventually(() => expect(workers[0].output()).toMatch(/Redis at \S+ failed \(connect ECONNREFUSED/));
});
