import { join } from 'node:path';
import { createContext } from 'afterglow-rdd';
import { redisStore } from 'afterglow-rdd/redis';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { filesIn } from '../../../test/support/files.mjs';
import { newProject, startNode } from '../../../test/support/programs.mjs';
import { freePort, startRedis } from '../../../test/support/servers.mjs';
import { afterglow } from './helpers.js';

let redis: Awaited<ReturnType<typeof startRedis>>;
beforeAll(async () => {
  redis = await startRedis({ password: 'hunter2' });
});
beforeEach(() => redis.command('flushall'));
afterAll(() => redis.stop());

const caches = (...words: string[]) => afterglow(['caches', ...words, '--redis', redis.url]);

async function withCaches(names: string[], options = {}) {
  const sc = await createContext({
    executors: 'inline',
    stores: { offHeap: redisStore({ url: redis.url, ...options }) },
    onWarning: () => {},
  });
  onTestFinished(() => sc.stop());
  for (const name of names) await sc.range(0, 100, 1, 2).persist('OFF_HEAP', { name }).count();
  return sc;
}

test('list shows what sc.listCaches() gives, as a table or as JSON', async () => {
  expect(await caches('list')).toEqual({
    code: 0,
    out: expect.stringMatching(/^There are no .* redis:..127/),
    err: '',
  });
  const sc = await withCaches(['scores', 'Word counts']);
  const { code, out } = await caches('list');
  expect(code).toBe(0);
  expect(out.split('\n').map((line) => line.split(/ {2,}/))).toEqual([
    ['NAME', 'PARTITIONS', 'SIZE'],
    ['Word counts', '2', expect.stringMatching(/B$/)],
    ['scores', '2', expect.stringMatching(/B$/)],
  ]);
  expect(JSON.parse((await caches('list', '--json')).out)).toEqual(await sc.listCaches());
});

test('remove deletes one cache, and fails if there is none of that name', async () => {
  const sc = await withCaches(['a', 'ab', 'b']);
  const [a, ab] = await sc.listCaches();
  expect(await caches('remove', 'b')).toEqual({
    code: 0,
    out: expect.stringContaining('Removed "b": 2 partitions'),
    err: '',
  });
  expect(JSON.parse((await caches('remove', 'a', '--json')).out)).toEqual(a);
  expect(await caches('remove', 'a', '--json')).toEqual({
    code: 1,
    out: 'null',
    err: expect.stringContaining('no cache "a"'),
  });
  expect(await sc.listCaches()).toEqual([ab]);
});

test('--config reaches a wrapped Redis with options of its own', async () => {
  const sc = await withCaches(['scores'], { keyPrefix: 'team:' });
  const project = newProject({
    'config.mjs': `import { wrapStore } from 'afterglow-rdd/backend';
      import { redisStore } from 'afterglow-rdd/redis';
      const offHeap = wrapStore(redisStore({ url: '${redis.url}', keyPrefix: 'team:' }), () => ({}));
      export default { stores: { offHeap } };`,
  });
  expect((await caches('list', '--json')).out).toBe('[]');
  expect((await afterglow(['caches', 'remove', 'scores', '--config', join(project, 'config.mjs')])).code).toBe(0);
  expect(await sc.listCaches()).toEqual([]);
});

// Only on Linux does an application's id tell at once that its driver has died.
test.runIf(process.platform === 'linux')(
  "an application's blocks are swept once it has died, and no sooner",
  async () => {
    const project = newProject({
      'config.mjs': `import { diskStore } from 'afterglow-rdd';
      const offHeap = diskStore({ dir: new URL('blocks', import.meta.url).pathname, durable: true });
      export default { executors: 'inline', stores: { offHeap } };`,
      'job.mjs': `import { createContext } from 'afterglow-rdd';
      import options from './config.mjs';
      const sc = await createContext(options);
      await sc.range(0, 100, 1, 2).persist('OFF_HEAP').count();
      await sc.range(0, 50, 1, 2).persist('OFF_HEAP', { name: 'kept' }).count();
      console.log('cached');
      process.stdin.resume();`,
    });
    const list = () => afterglow(['caches', 'list', '--json', '--config', join(project, 'config.mjs')]);
    const unnamed = () => filesIn(join(project, 'blocks')).filter((path) => path.includes('/shared/'));
    const job = startNode(project, ['job.mjs'], { TMPDIR: project });
    await expect.poll(() => job.output.stdout).toContain('cached');
    const whileAlive = await list();
    expect([whileAlive.err, unnamed().length]).toEqual(['', 2]);

    job.child.kill('SIGKILL');
    await job.ended;
    expect(await list()).toEqual({ ...whileAlive, err: expect.stringContaining('data left by 1 dead application') });
    expect([unnamed(), JSON.parse(whileAlive.out)[0].name]).toEqual([[], 'kept']);
  },
);

test('a sweep that fails is only a warning', async () => {
  const project = newProject({
    'config.mjs': `import { wrapStore } from 'afterglow-rdd/backend';
      import { redisStore } from 'afterglow-rdd/redis';
      const refuse = async function* () { throw new Error('not allowed'); };
      const onlyNamed = (store) => ({ list: (prefix) => (prefix === 'app-' ? refuse() : store.list(prefix)) });
      export default { stores: { offHeap: wrapStore(redisStore({ url: '${redis.url}' }), onlyNamed) } };`,
  });
  expect(await afterglow(['caches', 'list', '--json', '--config', join(project, 'config.mjs')])).toEqual({
    code: 0,
    out: '[]',
    err: expect.stringMatching(/Could not remove the data.*not allowed/),
  });
});

test('a Redis that refuses or is away is a failure that shows no password', async () => {
  for (const [port, code] of [
    [redis.port, 'STORE_REFUSED'],
    [await freePort(), 'STORE_UNAVAILABLE'],
  ]) {
    const ended = await afterglow(['caches', 'list', '--json', '--redis', `redis://:mistyped@127.0.0.1:${port}`]);
    expect([ended.code, JSON.parse(ended.out).error.code]).toEqual([1, code]);
    expect(ended.out + ended.err).not.toContain('mistyped');
  }
});

test.each([
  ['--redis URL', 'list or remove'],
  ['list', '--redis URL or --config FILE'],
  ['list --redis URL --config EMPTY', 'either'],
  ['list --config EMPTY', 'no stores.offHeap'],
  ['list scores --redis URL', 'only options'],
  ['remove --redis URL', 'NAME'],
  ['remove a b --redis URL', 'NAME'],
  ['remove ../up --redis URL', 'not a path'],
])('afterglow caches %s is a usage error', async (line, text) => {
  const words = { URL: redis.url, EMPTY: join(newProject({ 'config.mjs': 'export default {}' }), 'config.mjs') };
  const argv = line.split(' ').map((word) => words[word] ?? word);
  expect(await afterglow(['caches', ...argv])).toEqual({ code: 2, out: '', err: expect.stringContaining(text) });
});
