import { existsSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { diskStore, type Site } from 'afterglow-rdd';
import { expect, test } from 'vitest';
import {
  contextOn,
  eventually,
  gate,
  ownCluster,
  preamble,
  ROOT,
  runNode,
  SHORT_LEASE,
  temporaryFolder,
} from './support.js';

const filesIn = (dir: string) =>
  readdirSync(dir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());

/** The keys of the cluster's one worker, and of the cluster as a whole, are all that should stay. */
async function expectOnlyTheWorker({ redis }: Awaited<ReturnType<typeof ownCluster>>): Promise<void> {
  const keys: string[] = await redis.command('keys', '*');
  expect(keys.filter((key) => !key.startsWith('afterglow-cluster-v1:'))).toEqual([]);
  expect(keys.filter((key) => key.endsWith(':node'))).toHaveLength(1);
  expect(keys.filter((key) => key.endsWith(':inbox')).length).toBeLessThan(2);
}

test('stop frees what the application had on the workers and in Redis, and a drained worker leaves no key', async () => {
  const cluster = await ownCluster({ ...SHORT_LEASE, workers: 1, redis: { private: true } });
  const dir = temporaryFolder();
  const { sc } = await contextOn(cluster.executors(), { stores: { disk: diskStore({ dir }) } });
  await sc.range(0, 1000, 1, 2).repartition(2).persist('DISK_ONLY').count();
  expect(filesIn(dir)).toHaveLength(2);
  expect(await cluster.redis.command('keys', 'afterglow:*')).not.toEqual([]);

  await sc.stop();

  expect(readdirSync(dir)).toEqual([]);
  await expectOnlyTheWorker(cluster);
  cluster.workers[0].signal('SIGTERM');
  expect(await cluster.workers[0].ended).toBe(0);
  await eventually(async () => expect(await cluster.redis.command('keys', '*')).toEqual([]));
});

test('a worker that is still joining when the driver stops is left with nothing of it', async () => {
  const cluster = await ownCluster({ workers: 0 });
  const [dir, from] = [temporaryFolder(), join(ROOT, 'package.json')];
  const { pass, arrivals, open } = gate();
  const openSlowStore = async (site: Site) => {
    const store = await createRequire(from)('@afterglow/store-disk').diskStore({ dir, durable: true }).open(site);
    const put = store.put.bind(store);
    return Object.assign(store, { put: async (...args: unknown[]) => put(...(await pass(args))) });
  };
  const exchange = { name: 'slow', shared: true, durable: false, open: openSlowStore };
  const { sc } = await contextOn(cluster.executors({ exchange }));
  const worker = await cluster.addWorker();
  await eventually(() => expect(arrivals()).toHaveLength(1));

  // The worker finds all that the driver had to say waiting for it.
  worker.signal('SIGSTOP');
  const stopped = sc.stop();
  open();
  await sleep(200);
  worker.signal('SIGCONT');
  await stopped;

  await worker.logged(/Left app-/);
  worker.signal('SIGTERM');
  expect(await worker.ended).toBe(0);
  expect(worker.output()).not.toMatch(/Left.*Joined/s);
  expect(filesIn(dir)).toEqual([]);
});

test('after a driver is killed, its values are disposed of and its blocks go, also from a store with no expiry', async () => {
  const cluster = await ownCluster({ ...SHORT_LEASE, workers: 1, redis: { private: true } });
  const [dir, exchange] = [temporaryFolder(), temporaryFolder()];
  const disposed = join(temporaryFolder(), 'disposed');
  const driver = runNode([
    '--input-type=module',
    '--eval',
    `${preamble(cluster)}
    import { writeFileSync } from 'node:fs';
    import { redisStore } from 'afterglow-rdd/redis';
    const [dir, exchange, disposed, url] = ${JSON.stringify([dir, exchange, disposed, cluster.url])};
    const sc = await createContext({
      executors: executors({ exchange: diskStore({ dir: exchange, durable: true }) }),
      stores: { disk: diskStore({ dir }), offHeap: redisStore({ url }) },
    });
    const one = sc.perExecutor(() => 1, () => writeFileSync(disposed, ''));
    globalThis.kept = sc.range(0, 1000, 1, 2).repartition(2).persist('DISK_ONLY').map(() => one.value).persist('OFF_HEAP');
    console.log(await kept.sum());
    setInterval(() => {}, 1000);`,
  ]);
  await eventually(() => expect(driver.output()).toBe('1000\n'));
  expect(filesIn(dir)).toHaveLength(2);
  expect(filesIn(exchange)).not.toEqual([]);

  driver.child.kill('SIGKILL');

  await eventually(async () => {
    expect([...filesIn(dir), ...filesIn(exchange)]).toEqual([]);
    await expectOnlyTheWorker(cluster);
  });
  expect(existsSync(disposed)).toBe(true);
});

test('an idle driver that never stops its context lets the process exit', async () => {
  const cluster = await ownCluster({ ...SHORT_LEASE, workers: 1 });
  const program = `${preamble(cluster)}
    const sc = await createContext({ executors: executors() });
    console.log(await sc.range(0, 100000, 1, 2).repartition(2).collect().then((all) => all.length));`;

  expect(await runNode(['--input-type=module', '--eval', program]).ended).toEqual({ code: 0, output: '100000\n' });
  await cluster.workers[0].logged(/Left app-/);
});

test('a driver that was frozen for longer than its lease gets its workers back', async () => {
  const cluster = await ownCluster({ ...SHORT_LEASE, workers: 1 });
  const program = `${preamble(cluster)}
    const sc = await createContext({ executors: executors(), onWarning() {} });
    const numbers = sc.range(0, 10, 1, 2).repartition(2).cache();
    console.log(await numbers.sum());
    for await (const _ of process.stdin);
    console.log(await numbers.sum());
    await sc.stop();`;
  const driver = runNode(['--input-type=module', '--eval', program]);
  await eventually(() => expect(driver.output()).toBe('45\n'));

  driver.child.kill('SIGSTOP');
  await cluster.workers[0].logged(/Left app-/);
  driver.child.kill('SIGCONT');
  driver.child.stdin.end();

  expect(await driver.ended).toEqual({ code: 0, output: '45\n45\n' });
});
