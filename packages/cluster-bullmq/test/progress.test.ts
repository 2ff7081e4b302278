// A job ends, whatever is paused, lost or late.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createContext, diskStore, type Site } from 'afterglow-rdd';
import { expect, test } from 'vitest';
import { contextOn, eventually, gate, ownCluster, pidsOf, ROOT, SHORT_LEASE, temporaryFolder } from './support.js';

const HOUR_MS = 3_600_000;
/** A busy machine may outlast this lease, which costs these tests only a retry. */
const PRIVATE = { leaseMs: 1000, workers: 1, redis: { private: true } };

type Cluster = Awaited<ReturnType<typeof ownCluster>>;

/** The relay's keys, which the tests change as a failover or a step of Redis's clock would. */
const keyOf = ({ name }: Cluster, rest: string) => `afterglow-cluster-v1::relay:{${name}}:${rest}`;
const nodesOf = (cluster: Cluster): Promise<string[]> =>
  cluster.redis.command('zrange', keyOf(cluster, 'nodes'), 0, -1);
const routesOf = (cluster: Cluster): Promise<string[]> =>
  cluster.redis.command('zrange', keyOf(cluster, 'subs'), 0, -1);

/** A shared folder as the exchange. `beforePut` gets the size of each chunk. */
function exchangeWith(beforePut: (bytes: number) => unknown) {
  const [dir, from] = [temporaryFolder(), join(ROOT, 'package.json')];
  async function open(site: Site) {
    const store = await createRequire(from)('@afterglow/store-disk').diskStore({ dir, durable: true }).open(site);
    const put = store.put.bind(store);
    async function* watch(chunks: AsyncIterable<Uint8Array>) {
      for await (const chunk of chunks) {
        await beforePut(chunk.length);
        yield chunk;
      }
    }
    return Object.assign(store, {
      put: (key: string, chunks: AsyncIterable<Uint8Array>, options: object) => put(key, watch(chunks), options),
    });
  }
  return { name: 'watched', shared: true, durable: false, open };
}

test("a job ends after Redis's clock has stepped back, so that new messages look older than those already read", async () => {
  const cluster = await ownCluster(PRIVATE);
  const [worker] = await nodesOf(cluster);
  const { sc } = await contextOn(cluster.executors());
  const inbox = keyOf(cluster, `${worker}:inbox`);
  const future = `${Date.now() + HOUR_MS}-0`;
  await cluster.redis.command('xadd', inbox, future, 'k', 'none');
  await eventually(async () => expect(await cluster.redis.command('xrange', inbox, future, future)).toEqual([]));
  await cluster.redis.command('del', inbox);

  expect(await sc.range(0, 10, 1, 2).sum()).toBe(45);
});

test("a dead worker is given up though a step back of Redis's clock lengthened its lease, and one that is uploading is not", async () => {
  const cluster = await ownCluster({ ...PRIVATE, ...SHORT_LEASE, workers: 2 });
  const nodes = await nodesOf(cluster);
  const { pass, arrivals, open } = gate();
  const exchange = exchangeWith((bytes) => bytes > 50_000 && pass(bytes));
  const stores = { disk: diskStore({ dir: temporaryFolder() }) };
  const { sc, warnings } = await contextOn(cluster.executors({ exchange }), { stores });
  const job = sc
    .range(0, 1, 1, 1)
    .map(() => 'a'.repeat(100_000))
    .collect();
  await eventually(() => expect(arrivals()).toHaveLength(1));
  const [uploading] = arrivals();
  const dead = cluster.workers.find(({ pid }) => pid !== uploading);

  dead.signal('SIGKILL');
  await dead.ended;
  for (const node of nodes) {
    await cluster.redis.command('pexpire', keyOf(cluster, `${node}:node`), HOUR_MS);
    await cluster.redis.command('zadd', keyOf(cluster, 'nodes'), Date.now() + HOUR_MS, node);
  }

  await eventually(() => expect(pidsOf(sc)).toEqual([uploading]));
  open();
  expect(await job).toEqual(['a'.repeat(100_000)]);
  expect(warnings).toMatchObject([{ code: 'EXECUTOR_LOST', message: expect.stringContaining(`:${dead.pid}`) }]);
});

test('a worker whose subscription a failover lost is found again', async () => {
  const cluster = await ownCluster(PRIVATE);
  const lost = (await routesOf(cluster)).filter((route) => route.includes('|workers'));
  await cluster.redis.command('zrem', keyOf(cluster, 'subs'), ...lost);
  const { sc } = await contextOn(cluster.executors());

  expect(await sc.range(0, 10, 1, 2).sum()).toBe(45);
  expect(cluster.workers[0].output()).toContain('forgot the subscription');
});

test('a worker comes back to a driver that hung up on it, even if Redis never heard of that', async () => {
  const cluster = await ownCluster({ ...PRIVATE, ...SHORT_LEASE });
  const { sc } = await contextOn(cluster.executors({ leaseMs: PRIVATE.leaseMs }));
  await eventually(() => expect(pidsOf(sc)).toHaveLength(1));
  const subs = keyOf(cluster, 'subs');
  const routes = (await routesOf(cluster)).filter((route) => route.includes('|line.'));
  const [workerEnd, driverEnd] = ['.worker', '.driver'].map((end) => routes.filter((route) => route.includes(end)));

  // The driver finds nobody at the other end and hangs up. Then Redis is as it was, as after a failover.
  cluster.workers[0].signal('SIGSTOP');
  await cluster.redis.command('zrem', subs, ...workerEnd);
  await eventually(async () => expect(await routesOf(cluster)).not.toContain(driverEnd[0]));
  await cluster.redis.command('zadd', subs, ...routes.flatMap((route) => [0, route]));
  cluster.workers[0].signal('SIGCONT');

  expect(await sc.range(0, 10, 1, 2).sum()).toBe(45);
});

test('a job fails, and says why, if executors keep joining only to be lost as they start', async () => {
  const cluster = await ownCluster(PRIVATE);
  // It makes the message that starts an executor a large one.
  const ballast = 'x'.repeat(100_000);
  const exchange = exchangeWith((bytes) => {
    if (bytes > Buffer.byteLength(ballast) / 2) throw new Error('over the quota');
  });
  const { sc, warnings } = await contextOn(cluster.executors({ exchange, graceMs: 1000 }));
  await eventually(() => expect(warnings).not.toEqual([]));

  await expect(sc.range(0, 10, 1, 2).sum()).rejects.toMatchObject({
    code: 'NO_EXECUTORS',
    message: expect.stringMatching(/lost as it started.*over the quota/),
  });
});

test('time in which the driver could not run does not use up the grace period', async () => {
  const cluster = await ownCluster({ workers: 0 });
  const { sc } = await contextOn(cluster.executors({ graceMs: 800 }));
  let hasFailed = false;
  const job = sc.range(0, 10).sum();
  job.catch(() => {
    hasFailed = true;
  });
  await sleep(100);

  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 800);
  await sleep(50);

  expect(hasFailed).toBe(false);
  await expect(job).rejects.toMatchObject({ code: 'NO_EXECUTORS' });
});

test('createContext fails if Redis goes silent just after it has connected', async () => {
  const cluster = await ownCluster({ ...PRIVATE, workers: 0 });
  const pid = Number(/process_id:(\d+)/.exec(await cluster.redis.command('info', 'server'))?.[1]);
  const shared = exchangeWith(() => {});
  function open(site: Site) {
    if (site.executorId === 'cluster') process.kill(pid, 'SIGSTOP');
    return shared.open(site);
  }

  await expect(
    createContext({ executors: cluster.executors({ exchange: { ...shared, open } }) }),
  ).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE', message: expect.stringContaining('joining the cluster') });
});
