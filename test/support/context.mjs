import { createContext, memoryStore } from 'afterglow-rdd';
import { beforeAll, expect, onTestFinished, test } from 'vitest';

export const runtime = process.env.AFTERGLOW_TEST_RUNTIME ?? 'threads';

let cluster;
if (runtime === 'cluster') {
  // Each test file has two worker processes and a Redis of its own.
  beforeAll(async () => {
    cluster = await (await import('./cluster.mjs')).startCluster();
    return cluster.stop;
  });
}

/** Declares a test that needs two executors that can die. The inline runtime has no such test to run. */
export const testWithExecutors = runtime === 'inline' ? () => {} : test;

/** A context on this suite's runtime, stopped when the test ends. `budget` is each executor's memory. */
export async function newContext({ budget, stores, ...options } = {}) {
  const warnings = [];
  const sc = await createContext({
    executors: cluster?.executors() ?? (runtime === 'inline' ? 'inline' : 2),
    stores: { memory: memoryStore({ maxBytes: budget ?? '256MiB' }), ...stores },
    onWarning: (warning) => warnings.push(warning),
    ...options,
  });
  onTestFinished(() => sc.stop());
  // A cluster starts without a worker that is slow to answer.
  if (cluster && !options.executors) await expect.poll(() => executorIds(sc).length).toBe(2);
  return Object.assign(sc, { warnings });
}

export const executorIds = (sc) => sc.getExecutorStorageStatus().map((status) => status.blockManagerId.executorId);

export const storageOf = (sc, rdd) => sc.getRDDStorageInfo().find(({ id }) => id === rdd.id);

export const lastTasks = (sc) =>
  sc
    .getJobs()
    .at(-1)
    .stages.flatMap((stage) => stage.tasks);

export const total = (tasks, field) => tasks.reduce((sum, task) => sum + task[field], 0);

export async function killAll(sc) {
  for (const id of executorIds(sc)) await sc.killExecutor(id);
}
