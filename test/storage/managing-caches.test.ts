import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { checkpointer } from 'afterglow-rdd';
import { wrapStore } from 'afterglow-rdd/backend';
import { redisStore } from 'afterglow-rdd/redis';
import { expect, onTestFinished, test, vi } from 'vitest';
import { folderStore } from '../../examples/custom-backend.mjs';
import { newContext, storageOf } from '../support/context.mjs';
import { filesIn, newFolder, newJournal, writeFiles } from '../support/files.mjs';
import { newProject, ROOT, startNode } from '../support/programs.mjs';
import { startRedis } from '../support/servers.mjs';
import { failureOf, upTo } from '../support/values.mjs';

const HOUR_MS = 3_600_000;
const onFolder = (folder, options) =>
  newContext({ executors: 'inline', stores: { offHeap: folderStore(folder) }, ...options });

async function onRedis() {
  const redis = await startRedis({ private: true });
  onTestFinished(() => redis.stop());
  return { redis, start: () => newContext({ stores: { offHeap: redisStore({ url: redis.url }) } }) };
}

test('named caches are listed with their sizes, also by another application, and removed one by one', async () => {
  const { redis, start } = await onRedis();
  const names = ['Daily: a+b@2.0', 'features', 'features 2'];
  const writer = await start();
  const rdds = names.map((name, at) => writer.range(0, 100, 1, at + 1).persist('OFF_HEAP', { name }));
  for (const rdd of [...rdds, writer.range(0, 5).persist('OFF_HEAP')]) await rdd.count();
  const expected = names.map((name, at) => ({
    name,
    partitions: at + 1,
    bytes: storageOf(writer, rdds[at]).offHeapSize,
  }));
  expect(await writer.listCaches()).toEqual(expected);
  await writer.stop();

  const sc = await start();
  expect([await sc.removeCache('features'), await sc.removeCache('features')]).toEqual([true, false]);
  expect(await sc.listCaches()).toEqual([expected[0], expected[2]]);
  for (const name of names) await sc.removeCache(name);
  expect([await sc.listCaches(), await redis.command('DBSIZE')]).toEqual([[], 0]);
});

test.each(['OFF_HEAP', 'MEMORY_AND_OFF_HEAP'])(
  'an RDD at %s whose cache is removed computes it again, with no warning',
  async (level) => {
    const sc = await onFolder(newFolder());
    const { note, take } = newJournal();
    const rdd = sc.range(0, 3, 1, 3).map(note).persist(level, { name: 'features' });
    await rdd.count();
    await sc.removeCache('features');
    expect([await rdd.collect(), take().length, sc.warnings]).toEqual([upTo(3), 6, []]);
    expect(await sc.listCaches()).toMatchObject([{ name: 'features', partitions: 3 }]);
  },
);

test('bad calls are refused, and an outage is not taken for an empty list', async () => {
  const bare = await newContext({ executors: 'inline' });
  expect((await failureOf(bare.listCaches())).code).toBe('STORE_MISSING');
  const { redis, start } = await onRedis();
  const sc = await start();
  for (const name of ['', undefined, 7]) expect((await failureOf(sc.removeCache(name))).code).toBe('INVALID_ARGUMENT');
  await redis.kill();
  expect((await failureOf(sc.listCaches())).code).toBe('STORE_UNAVAILABLE');
});

test('the blocks of a killed driver are swept, and not while it lives', async () => {
  const folder = newFolder();
  const project = newProject({
    'job.mjs': `
      import { createContext } from 'afterglow-rdd';
      import { folderStore } from ${JSON.stringify(join(ROOT, 'examples/custom-backend.mjs'))};
      const store = folderStore(${JSON.stringify(folder)});
      const sc = await createContext({ executors: 1, stores: { offHeap: store, disk: store } });
      const rdds = [['OFF_HEAP'], ['DISK_ONLY'], ['OFF_HEAP', { name: 'kept' }]];
      globalThis.kept = rdds.map((level) => sc.range(0, 2, 1, 2).persist(...level));
      for (const rdd of kept) await rdd.count();
      console.log('stored');
      setInterval(() => {}, 1000);`,
  });
  const driver = startNode(project, ['job.mjs']);
  await expect.poll(() => driver.output.stdout).toContain('stored');
  const unnamed = () => filesIn(folder).filter((file) => file.includes('app-'));
  const sc = await onFolder(folder);
  age(folder, 1000 * HOUR_MS);
  await sc.listCaches();
  expect(unnamed()).toHaveLength(4);

  driver.child.kill('SIGKILL');
  await driver.ended;
  expect([await sc.listCaches(), unnamed()]).toMatchObject([[{ name: 'kept', partitions: 2 }], []]);
});

test.each([
  ['on another machine', 'app-mjq2k1x0-0123456789ab-0123456789-42-7', HOUR_MS],
  ['of the first release', 'app-mjq2k1x0-0123456789ab', 7 * 24 * HOUR_MS],
])('a driver %s counts as dead only after a long silence', async (_, appId, silenceMs) => {
  const folder = newFolder({ [`${appId}/shared/rdd-1/0`]: 'old' });
  const sc = await onFolder(folder);
  age(folder, 2 * silenceMs);
  writeFiles(folder, { [`${appId}/shared/heartbeat`]: '' });
  await sc.listCaches();
  age(folder, 0.9 * silenceMs);
  await sc.removeCache('absent');
  expect(filesIn(folder)).toHaveLength(2);
  age(folder, 1.1 * silenceMs);
  await sc.removeCache('absent');
  expect(filesIn(folder)).toEqual([]);
});

test('a dead driver is swept although another process has its pid by now', async () => {
  const folder = newFolder();
  const sc = await onFolder(folder);
  const rdd = sc.range(0, 1, 1, 1).persist('OFF_HEAP');
  await rdd.count();
  const files = filesIn(folder);
  const [appId] = /app-[^/]+/.exec(files[0]);
  writeFiles(folder, { [`${appId.replace(/\d+$/, '1')}/shared/rdd-1/0`]: 'of an earlier process' });
  await sc.listCaches();
  expect(filesIn(folder)).toEqual(files);
  await rdd.unpersist();
});

test.each([
  ['refuses writes', () => ({ put: () => Promise.reject(new Error('It is full.')) }), ['SWEEP_FAILED']],
  ['expires blocks by itself', () => ({ touch: async () => {} }), []],
])('silence does not count in a store that %s', async (_, wrap, warnings) => {
  const folder = newFolder({ 'app-mjq2k1x0-0123456789ab-0123456789-42-7/shared/rdd-1/0': 'in use' });
  const sc = await newContext({ executors: 'inline', stores: { offHeap: wrapStore(folderStore(folder), wrap) } });
  age(folder, 2 * HOUR_MS);
  await sc.listCaches();
  expect([filesIn(folder).length, sc.warnings.map(({ code }) => code)]).toEqual([1, warnings]);
});

test('a driver writes a heartbeat every minute, and removes it when it stops', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => vi.useRealTimers());
  const folder = newFolder();
  const sc = await onFolder(folder);
  vi.advanceTimersByTime(60_000);
  await expect.poll(() => filesIn(folder)).toEqual([expect.stringMatching(/\/shared\/heartbeat$/)]);
  await sc.stop();
  expect(filesIn(folder)).toEqual([]);
});

test('checkpoints in the same store are neither listed nor swept, whatever their names', async () => {
  const folder = newFolder();
  const sc = await onFolder(folder, { checkpointer: checkpointer({ ...folderStore(folder), durable: true }) });
  for (const name of ['named', 'app-mjq2k1x0-0123456789ab']) await sc.range(0, 2, 1, 2).checkpoint({ name }).count();
  const files = filesIn(folder);
  age(folder, 1000 * HOUR_MS);
  expect([await sc.listCaches(), await sc.removeCache('partitions'), filesIn(folder)]).toEqual([[], false, files]);
});

function age(folder, ms) {
  const then = new Date(Date.now() - ms);
  for (const file of filesIn(folder)) utimesSync(file, then, then);
}
