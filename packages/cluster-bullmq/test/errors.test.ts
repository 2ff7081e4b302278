import { readdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { createContext, diskStore, type Site } from 'afterglow-rdd';
import { bullmqCluster, startWorker } from 'afterglow-rdd/cluster';
import { expect, onTestFinished, test } from 'vitest';
import { freePort, startRedis } from '../../../test/support/servers.mjs';
import { contextOn, eventually, ownCluster, ROOT, runNode, SHORT_LEASE, temporaryFolder } from './support.js';

const afterglow = (...args: string[]) =>
  runNode([join(ROOT, 'dist/bin.js'), ...args], { env: { AFTERGLOW_REDIS_URL: '' } }).ended;

test('an action that finds no worker fails after the grace period, and says how to start one', async () => {
  const cluster = await ownCluster({ workers: 0 });
  const { sc } = await contextOn(cluster.executors({ graceMs: 200 }));

  await expect(sc.range(0, 3).count()).rejects.toMatchObject({
    code: 'NO_EXECUTORS',
    message: expect.stringContaining(`afterglow worker --redis URL --name ${cluster.name}`),
  });
});

test('a worker that does not see the same exchange store is refused', async () => {
  const cluster = await ownCluster({ workers: 1 });
  const dir = temporaryFolder();
  const from = join(ROOT, 'package.json');
  // Each process gets a folder of its own, as with a path that is local to each machine.
  const open = (site: Site) =>
    createRequire(from)('@afterglow/store-disk')
      .diskStore({ dir: `${dir}/${process.pid}`, durable: true })
      .open(site);
  const exchange = { name: 'local', shared: true, durable: false, open };
  const { sc } = await contextOn(cluster.executors({ exchange, graceMs: 100 }));

  await expect(sc.range(0, 3).count()).rejects.toMatchObject({
    code: 'STORE_REFUSED',
    message: expect.stringContaining('exchange store, so the two do not share that store'),
  });
});

test('a worker that cannot join keeps trying, and says why once', async () => {
  const cluster = await ownCluster({ workers: 1, ...SHORT_LEASE });
  const [dir, tries] = [temporaryFolder(), temporaryFolder()];
  const from = join(ROOT, 'package.json');
  const driverPid = process.pid;
  function open(site: Site) {
    if (process.pid === driverPid) {
      return createRequire(from)('@afterglow/store-disk').diskStore({ dir, durable: true }).open(site);
    }
    writeFileSync(join(tries, site.executorId), '');
    throw new Error('the volume is not mounted');
  }
  await contextOn(cluster.executors({ exchange: { name: 'volume', shared: true, durable: false, open } }));

  await eventually(() => expect(readdirSync(tries).length).toBeGreaterThan(3));
  expect(cluster.workers[0].output().match(/not mounted/g)).toHaveLength(1);
});

test('the default exchange is reached by the address and login that each worker was given', async () => {
  const cluster = await ownCluster({ workers: 0, redis: { private: true } });
  await cluster.redis.command('acl', 'setuser', 'worker', 'on', '>secret', '~*', '+@all');
  await cluster.addWorker({ url: cluster.url.replace('//', '//worker:secret@') });
  const { sc } = await contextOn(cluster.executors());
  const connections = async () => (await cluster.redis.command('client', 'list')).match(/user=worker/g).length;
  const before = await connections();

  expect(await sc.range(0, 10, 1, 2).repartition(2).sum()).toBe(45);
  expect(await connections()).toBeGreaterThan(before);
});

test('a URL with capitals in its scheme, or space around it, still means TLS', async () => {
  const redis = await startRedis({ tls: true });
  onTestFinished(redis.stop);
  const certificate = join(temporaryFolder(), 'ca.pem');
  writeFileSync(certificate, redis.ca);
  const env = { NODE_EXTRA_CA_CERTS: certificate, AFTERGLOW_REDIS_URL: ` ${redis.url.toUpperCase()}\n` };

  const worker = runNode([join(ROOT, 'dist/bin.js'), 'worker'], { env });

  await eventually(() => expect(worker.output()).toContain(`is ready at ${redis.url}`));
});

test('a wrong password fails a driver and a worker, and is not shown', async () => {
  const redis = await startRedis({ password: 'right-secret' });
  onTestFinished(redis.stop);
  const url = redis.url.replace('right', 'wrong');
  const exchange = diskStore({ dir: temporaryFolder(), durable: true });

  const error = await createContext({ executors: bullmqCluster({ url, exchange }) }).catch((thrown) => thrown);
  const worker = await afterglow('worker', '--redis', url);

  expect(error).toMatchObject({ code: 'STORE_REFUSED' });
  expect(worker).toEqual({ code: 1, output: expect.stringContaining('refused the login') });
  expect(inspect([error, worker])).not.toContain('secret');
});

test('an absent Redis fails a driver and a worker', async () => {
  const url = `redis://127.0.0.1:${await freePort()}`;

  await expect(createContext({ executors: bullmqCluster({ url }) })).rejects.toMatchObject({
    code: 'STORE_UNAVAILABLE',
  });
  await expect(startWorker({ url })).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });
});

test('a Redis that evicts keys earns a warning', async () => {
  const args = ['--maxmemory', '100mb', '--maxmemory-policy', 'allkeys-lru'];
  const cluster = await ownCluster({ workers: 0, redis: { args } });

  const { warnings } = await contextOn(cluster.executors());

  expect(warnings).toEqual([{ code: 'CLUSTER_REDIS_EVICTS', message: expect.stringContaining('noeviction') }]);
});

test.each([
  [{ url: undefined }, /Redis URL/],
  [{ url: 'http://user:secret@host' }, /Redis URL/],
  [{ name: 'a.b' }, /name/],
  [{ leaseMs: 5 }, /leaseMs/],
  [{ graceMs: -1 }, /graceMs/],
  [{ exchange: diskStore() }, /exchange/],
  [{ root: join(ROOT, 'no-such-folder') }, /no-such-folder/],
  [{ workers: 2 }, /no option "workers"/],
])('bullmqCluster refuses %o', (options, message) => {
  expect(() => bullmqCluster({ url: 'redis://127.0.0.1', ...options } as never)).toThrow(
    expect.objectContaining({ code: 'INVALID_ARGUMENT', message: expect.stringMatching(message) }),
  );
});

test('the worker command explains itself, and refuses wrong arguments', async () => {
  const results = await Promise.all([
    afterglow('worker', '--help'),
    afterglow('worker'),
    afterglow('worker', '--redis', 'nowhere', '--threads', 'many'),
    afterglow('worker', '--redis', 'nowhere'),
  ]);

  expect(results).toEqual([
    { code: 0, output: expect.stringContaining('--threads') },
    { code: 2, output: expect.stringContaining('--redis URL') },
    { code: 2, output: expect.stringContaining('--threads takes') },
    { code: 2, output: expect.stringContaining('Redis URL must look like') },
  ]);
});
