// Real worker processes on a real Redis: the gain from a second worker, a tiny job, and the driver's pace.
import { setTimeout } from 'node:timers/promises';
import { createContext } from 'afterglow-rdd';
import { startCluster } from '../test/support/cluster.mjs';
import { atLeast, timed } from './measure.mjs';

const TARGET_SPEED_UP = 1.7;
const TARGET_TINY_MS = 10;
const ROUNDS = 3;

export async function run({ scale = 1 } = {}) {
  const cluster = await startCluster({ workers: 1, threads: 1 });
  const steps = Math.ceil(1e7 * scale);
  try {
    const oneWorkerMs = await withContext(cluster, (sc) => cpuBoundMs(sc, steps));
    await cluster.addWorker();
    return await withContext(cluster, async (sc) => {
      const speedUp = oneWorkerMs / (await cpuBoundMs(sc, steps));
      const tinyMs = await medianMs(Math.ceil(300 * scale), () => sc.parallelize([1, 2, 3, 4], 2).count());
      const tasks = Math.ceil(5000 * scale);
      const emptyMs = await medianMs(ROUNDS, () => sc.range(0, tasks, 1, tasks).count());
      return [
        atLeast('Cluster: CPU-bound job, two one-thread workers against one', speedUp, '×', TARGET_SPEED_UP),
        {
          name: 'Cluster: tiny job',
          value: tinyMs,
          unit: 'ms',
          target: `< ${TARGET_TINY_MS}`,
          met: tinyMs < TARGET_TINY_MS,
        },
        { name: 'Cluster: empty tasks through the driver', value: (tasks / emptyMs) * 1000, unit: 'tasks/s' },
        ...(await costRows(sc, cluster.redis, Math.ceil(1000 * scale))),
      ];
    });
  } finally {
    await cluster.stop();
  }
}

async function withContext(cluster, measure) {
  const sc = await createContext({ executors: cluster.executors(), progress: false });
  return measure(sc).finally(() => sc.stop());
}

function cpuBoundMs(sc, steps) {
  const hashes = sc.range(0, 64, 1, 16).map((seed) => {
    let hash = seed;
    for (let step = 0; step < steps; step++) hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + step;
    return hash;
  });
  return medianMs(ROUNDS, () => hashes.sum());
}

/** Two executors cannot keep the driver busy, so the processor time of a task says more about a large cluster. */
async function costRows(sc, redis, tasks) {
  // Too slow to be sent in bundles.
  const waiting = sc.range(0, tasks, 1, tasks).mapPartitions((records) => setTimeout(11, records));
  await waiting.count();
  const redisBefore = await redisCpuMs(redis);
  const driverBefore = process.cpuUsage();
  await waiting.count();
  const { user, system } = process.cpuUsage(driverBefore);
  const redisMs = (await redisCpuMs(redis)) - redisBefore;
  return [
    { name: "Cluster: the driver's processor time for a task", value: (user + system) / 1000 / tasks, unit: 'ms' },
    { name: "Cluster: Redis's processor time for a task", value: redisMs / tasks, unit: 'ms' },
  ];
}

async function redisCpuMs(redis) {
  const seconds = (await redis.command('info', 'cpu')).matchAll(/^used_cpu_(?:sys|user):([\d.]+)/gm);
  return [...seconds].reduce((sum, [, value]) => sum + value * 1000, 0);
}

/** After one run to warm up. */
async function medianMs(rounds, action) {
  await action();
  return (await timed(rounds, action)).ms;
}
