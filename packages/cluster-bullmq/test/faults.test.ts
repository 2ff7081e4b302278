import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { taskContext } from '@afterglow/core';
import { type Context, createContext, diskStore } from 'afterglow-rdd';
import { beforeAll, describe, expect, test } from 'vitest';
import { contextOn, eventually, gate, lastTasks, ownCluster, pidsOf, SHORT_LEASE, temporaryFolder } from './support.js';

const PAGES = 300;
const ROUNDS = 6;
const linksOf = (page: number) => [(page * 7 + 1) % PAGES, (page * page + 3) % PAGES, Math.floor(page / 2)];

/** The tasks of the fourth round wait at `pass`, when the workers hold blocks and have written shuffle output. */
async function pageRank(sc: Context, pass: <T>(value: T) => Promise<T>): Promise<[number, number][]> {
  const links = sc
    .range(0, PAGES, 1, 4)
    .map((page) => [page, linksOf(page)] as [number, number[]])
    .partitionBy(4)
    .cache();
  let ranks = links.mapValues(() => 1);
  for (let round = 0; round < ROUNDS; round++) {
    ranks = links
      .join(ranks)
      .flatMap(([, [targets, rank]]) => targets.map((target) => [target, rank / targets.length] as [number, number]))
      .mapPartitions((shares) => (round === 3 ? pass(shares) : shares))
      .reduceByKey((a, b) => a + b, 4)
      .mapValues((sum) => 0.15 + 0.85 * sum);
  }
  return (await ranks.collect()).sort(([a], [b]) => a - b);
}

/** Waits for a connection to drop, if none has come back since the last time. */
const dropConnections = ({ redis }: Awaited<ReturnType<typeof ownCluster>>) =>
  eventually(async () => expect(await redis.command('client', 'kill', 'type', 'normal')).toBeGreaterThan(0));

describe('PageRank gives the same answer as on one thread', () => {
  let expected: [number, number][];
  beforeAll(async () => {
    const sc = await createContext({ executors: 1 });
    expected = await pageRank(sc, async (value) => value).finally(() => sc.stop());
    expect(expected).toHaveLength(PAGES);
  });

  async function stoppedHalfway(lease = {}) {
    const cluster = await ownCluster({ ...lease, redis: { private: true } });
    const stores = { disk: diskStore({ dir: temporaryFolder() }) };
    const { sc, warnings } = await contextOn(cluster.executors(), { stores });
    const { pass, arrivals, open } = gate();
    const ranks = pageRank(sc, pass);
    await eventually(() => expect(arrivals()).toHaveLength(2));
    return { cluster, sc, warnings, ranks, open };
  }

  test('when a worker is killed with SIGKILL', async () => {
    const { cluster, warnings, ranks, open } = await stoppedHalfway(SHORT_LEASE);
    cluster.workers[0].signal('SIGKILL');
    open();

    expect(await ranks).toEqual(expected);
    expect(warnings).toMatchObject([
      { code: 'EXECUTOR_LOST', message: expect.stringContaining(`:${cluster.workers[0].pid}`) },
    ]);
  });

  test('when a worker is frozen until it is given up, and thawed', async () => {
    const { cluster, sc, ranks, open } = await stoppedHalfway(SHORT_LEASE);
    cluster.workers[0].signal('SIGSTOP');
    await eventually(() => expect(pidsOf(sc)).toEqual([cluster.workers[1].pid]));
    open();
    cluster.workers[0].signal('SIGCONT');

    expect(await ranks).toEqual(expected);
    await eventually(() => expect(pidsOf(sc)).toHaveLength(2));
  });

  test('when Redis drops its connections, again and again', async () => {
    const { cluster, warnings, ranks, open } = await stoppedHalfway();
    open();
    for (let drops = 0; drops < 5; drops++) {
      await dropConnections(cluster);
      await sleep(150);
    }

    expect(await ranks).toEqual(expected);
    expect(warnings.filter(({ code }) => code === 'EXECUTOR_LOST')).toEqual([]);
  });

  test('when Redis restarts empty', async () => {
    const { cluster, ranks, open } = await stoppedHalfway(SHORT_LEASE);
    await cluster.redis.restart();
    open();

    expect(await ranks).toEqual(expected);
  });
});

test('no message is lost or repeated while connections keep being dropped', async () => {
  const cluster = await ownCluster({ redis: { private: true } });
  const { sc, warnings } = await contextOn(cluster.executors());
  const runs = sc.perExecutor(() => ({ count: 0 }));
  const { pass, open } = gate();
  const job = sc
    .range(0, 400, 1, 400)
    .mapPartitionsWithIndex((index, records) => (index === 399 ? pass(records) : records))
    .map(() => `${taskContext().executorId}/${runs.value.count++}`)
    .collect();
  // Paced by the job and not by the clock, so that a slow machine also gets to connect again.
  for (let started = 0; started < 400; started += 50) {
    await eventually(() => expect(lastTasks(sc).length).toBeGreaterThan(started));
    await dropConnections(cluster);
  }
  open();

  const counts = new Map<string, number>();
  for (const [id] of (await job).map((run) => run.split('/'))) counts.set(id, (counts.get(id) ?? 0) + 1);
  const everyRun = [...counts].flatMap(([id, count]) => Array.from({ length: count }, (_, run) => `${id}/${run}`));
  expect((await job).sort()).toEqual(everyRun.sort());
  expect(lastTasks(sc)).toHaveLength(400);
  expect(warnings).toEqual([]);
});

test('shuffles and large results outlast connections that drop while they are being written', async () => {
  const cluster = await ownCluster({ redis: { private: true } });
  const { sc } = await contextOn(cluster.executors());
  await sc.range(0, 2, 1, 2).repartition(2).count();
  const job = sc.range(0, 1_000_000, 1, 16).repartition(16).collect();
  // Writes are held back, so that some are always unanswered when their connection goes.
  for (let drops = 0; drops < 3; drops++) {
    await cluster.redis.command('client', 'pause', 150, 'write');
    await sleep(100);
    await cluster.redis.command('client', 'kill', 'type', 'normal');
    await sleep(100);
  }

  expect(new Set(await job).size).toBe(1_000_000);
  expect(lastTasks(sc).filter(({ status }) => status !== 'succeeded')).toEqual([]);
});

test('a thawed worker cannot add a late result, and joins again with new executors', async () => {
  const cluster = await ownCluster(SHORT_LEASE);
  const { sc } = await contextOn(cluster.executors());
  const before = sc.getExecutorDetails().map(({ blockManagerId }) => blockManagerId.executorId);
  const [first, second] = [gate(), gate()];
  const passes = [first.pass, second.pass];
  const total = sc.accumulator(0);
  const job = sc
    .range(0, 1, 1, 1)
    .mapAsync(() => passes[taskContext().attempt](taskContext().attempt))
    .map((attempt) => {
      total.add(1);
      return attempt;
    })
    .collect();
  await eventually(() => expect(first.arrivals()).toHaveLength(1));
  const frozen = cluster.workers.find(({ pid }) => pid === first.arrivals()[0]);

  frozen.signal('SIGSTOP');
  await eventually(() => expect(second.arrivals()).toHaveLength(1));
  first.open();
  frozen.signal('SIGCONT');
  await eventually(() => expect(pidsOf(sc)).toContain(frozen.pid));
  second.open();

  expect(await job).toEqual([1]);
  expect(total.value).toBe(1);
  expect(before).not.toContain(sc.getExecutorDetails()[pidsOf(sc).indexOf(frozen.pid)].blockManagerId.executorId);
});

test('a worker that dies while idle is noticed, and its replicas serve without recomputing', async () => {
  const cluster = await ownCluster(SHORT_LEASE);
  const { sc } = await contextOn(cluster.executors(), { stores: { disk: diskStore({ dir: temporaryFolder() }) } });
  const random = sc.range(0, 4, 1, 4).map(() => Math.random());
  const first = await random.persist('MEMORY_ONLY_2').collect();

  cluster.workers[0].signal('SIGKILL');

  await eventually(() => expect(pidsOf(sc)).toEqual([cluster.workers[1].pid]));
  expect(await random.collect()).toEqual(first);
});

test('a worker that joins in mid-job takes some of its tasks', async () => {
  const cluster = await ownCluster({ workers: 0 });
  const { sc } = await contextOn(cluster.executors());
  const { pass, arrivals, open } = gate();
  const job = sc.range(0, 4, 1, 4).mapPartitions(pass).collect();
  await cluster.addWorker();
  await eventually(() => expect(arrivals()).toHaveLength(1));

  await cluster.addWorker();

  await eventually(() => expect(arrivals()).toHaveLength(2));
  open();
  expect(await job).toEqual([0, 1, 2, 3]);
});

test('on SIGTERM a worker finishes its running task, takes no other, cleans up and exits', async () => {
  const cluster = await ownCluster();
  const dir = temporaryFolder();
  const { sc } = await contextOn(cluster.executors(), { stores: { disk: diskStore({ dir }) } });
  const { pass, arrivals, open } = gate();
  const [leaving] = cluster.workers;
  const job = sc
    .range(0, 6, 1, 6)
    .mapPartitions(pass)
    .map(() => process.pid)
    .persist('DISK_ONLY')
    .collect();
  await eventually(() => expect(arrivals()).toHaveLength(2));
  const folders = readdirSync(dir).length;

  leaving.signal('SIGTERM');
  await leaving.logged(/Draining/);
  open();

  expect((await job).filter((pid) => pid === leaving.pid)).toHaveLength(1);
  expect(lastTasks(sc).map(({ status }) => status)).toEqual(Array(6).fill('succeeded'));
  expect(await leaving.ended).toBe(0);
  expect(readdirSync(dir)).toHaveLength(folders - 1);
});

test('a second signal ends a draining worker at once', async () => {
  const cluster = await ownCluster({ ...SHORT_LEASE, workers: 1 });
  const { sc } = await contextOn(cluster.executors({ graceMs: 200 }));
  const { pass, arrivals } = gate();
  const job = sc
    .range(0, 1, 1, 1)
    .mapPartitions(pass)
    .count()
    .catch((error) => error);
  await eventually(() => expect(arrivals()).toHaveLength(1));

  cluster.workers[0].signal('SIGTERM');
  await cluster.workers[0].logged(/Draining/);
  cluster.workers[0].signal('SIGTERM');

  expect(await cluster.workers[0].ended).toBe(1);
  expect(await job).toMatchObject({ code: 'NO_EXECUTORS' });
});

test('while Redis is frozen an action fails rather than hang, and afterwards the context has its off-heap blocks', async () => {
  const cluster = await ownCluster({ ...SHORT_LEASE, workers: 1, redis: { private: true } });
  const stores = { offHeap: diskStore({ dir: temporaryFolder(), durable: true }) };
  const { sc } = await contextOn(cluster.executors({ graceMs: 500 }), { stores });
  const numbers = sc
    .range(0, 10, 1, 2)
    .map(() => Math.random())
    .persist('OFF_HEAP');
  const sum = await numbers.sum();

  cluster.redis.freeze();
  await expect(numbers.sum()).rejects.toMatchObject({ code: 'NO_EXECUTORS', message: expect.stringMatching(/Redis/) });
  // Long enough for the worker to give up the driver, and to ask whether it is still there.
  await cluster.workers[0].logged(/Left app-/);
  await sleep(SHORT_LEASE.leaseMs);
  cluster.redis.thaw();

  await eventually(async () => expect(await numbers.sum()).toBe(sum));
});

test('a loop over an RDD goes on after most executors are lost while its body is busy', async () => {
  const cluster = await ownCluster({ workers: 1, ...SHORT_LEASE });
  const large = await cluster.addWorker({ threads: 4 });
  const { sc } = await contextOn(cluster.executors());
  await eventually(() => expect(pidsOf(sc)).toHaveLength(5));
  const doomed = large.pid;
  const stuckThere = (n: number) => {
    while (n > 0 && process.pid === doomed);
    return n;
  };
  const records = [];
  for await (const n of sc.range(0, 12, 1, 12).map(stuckThere)) {
    if (records.push(n) > 1) continue;
    large.signal('SIGKILL');
    await eventually(() => expect(pidsOf(sc)).toHaveLength(1));
  }
  expect(records).toEqual([...Array(12).keys()]);
});
