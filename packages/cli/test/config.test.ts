import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as manage from '@afterglow/checkpoint/manage';
import { LAYER_MARKS } from '@afterglow/core/internal';
import { checkpointer, createContext, diskStore, type StoreBackend } from 'afterglow-rdd';
import * as checkpoints from 'afterglow-rdd/checkpoints';
import { bullmqCluster } from 'afterglow-rdd/cluster';
import { expect, onTestFinished, test } from 'vitest';
import { filesIn, writeFiles } from '../../../test/support/files.mjs';
import { newProject, ROOT, startNode } from '../../../test/support/programs.mjs';
import { startRedis } from '../../../test/support/servers.mjs';
import { chunksOf, runJob, site } from '../../checkpoint/test/helpers.js';
import { afterglow } from './helpers.js';

const BIN = join(ROOT, 'dist/bin.js');
const ACTIONS = [['list'], ['verify'], ['prune', '--keep', '0', '--orphans', '--grace', '0']];

/** A layer that acts as a cipher does: it hides the bytes, and may start them with a mark and tell a wrong key. */
const LAYER = `import { diskStore } from 'afterglow-rdd';
  import { AfterglowError, wrapStore } from 'afterglow-rdd/backend';
  export const masked = (dir, key, mark) => wrapStore(diskStore({ dir, durable: true }), (store) => ({
    put: (name, chunks, options) => store.put(name, (async function* () {
      yield Buffer.from([...Buffer.from(mark), key]);
      for await (const chunk of chunks) yield chunk.map((byte) => byte ^ key);
    })(), options),
    async get(name) {
      const chunks = await store.get(name);
      return chunks && (async function* () {
        const parts = [];
        for await (const chunk of chunks) parts.push(chunk);
        const bytes = Buffer.concat(parts).subarray(mark.length);
        if (bytes[0] !== key) throw new AfterglowError('WRONG_KEY', 'It has another key.');
        yield bytes.subarray(1).map((byte) => byte ^ key);
      })();
    },
  }));`;

async function setUp(mark = LAYER_MARKS.encrypted) {
  const project = newProject({ 'layer.mjs': LAYER });
  const dir = join(project, 'checkpoints');
  const config = (options: string) => `import { checkpointer } from 'afterglow-rdd';
    import { masked } from './layer.mjs';
    const at = (dir, key = 7) => checkpointer(masked(dir, key, '${mark}'));
    export default { ${options} };`;
  writeFiles(project, {
    'right.mjs': config(`checkpointer: at(${JSON.stringify(dir)}), executors: 1, appName: 'configured'`),
    'wrong.mjs': config(`checkpointer: at(${JSON.stringify(dir)}, 8)`),
    'by-location.mjs': config('checkpointerAt: async (location) => at(location)'),
  });
  const backend: StoreBackend = (await import(join(project, 'layer.mjs'))).masked(dir, 7, mark);
  const store = await checkpointer(backend).open(site);
  const contents = () => filesIn(dir).map((path) => [path, readFileSync(path, 'hex')]);
  return { project, dir, store, contents, config: (name: string) => ['--config', join(project, `${name}.mjs`)] };
}

test('afterglow-rdd/checkpoints exports what @afterglow/checkpoint/manage does', () => {
  expect({ ...checkpoints }).toEqual({ ...manage });
});

test('checkpoints are listed, verified and pruned through the layers of a config', async () => {
  const { dir, store, config } = await setUp();
  await runJob(store, 'job', ['a', 'b']);
  await runJob(store, 'job', ['a', 'c']);
  const ok = (text: string) => ({ code: 0, out: expect.stringContaining(text), err: '' });
  expect(await afterglow(['checkpoints', 'list', ...config('right')])).toEqual(ok('job'));
  expect(await afterglow([...config('right'), 'checkpoints', 'verify'])).toEqual(ok('2 of 2'));
  expect(await afterglow(['checkpoints', 'prune', '--keep', '1', '--grace', '0', ...config('right')])).toEqual(
    ok('Removed 1 manifest and 1 partition'),
  );
  expect(await afterglow(['checkpoints', 'verify', dir, ...config('by-location')])).toEqual(ok('1 of 1'));
});

test.each(ACTIONS)('%s without the layer or its key says so, and neither sees damage nor removes', async (...words) => {
  const { dir, store, contents, config } = await setUp();
  await runJob(store, 'job', ['a', 'b']);
  const before = contents();
  for (const [where, code, text] of [
    [[dir], 'LAYER_MISMATCH', '--config FILE'],
    [config('wrong'), 'WRONG_KEY', 'key'],
  ] as const) {
    const ended = await afterglow(['checkpoints', ...words, ...where, '--json']);
    expect([ended.code, JSON.parse(ended.out).error.code]).toEqual([1, code]);
    expect(ended.err).toContain(text);
    expect(ended.out + ended.err).not.toMatch(/damaged/i);
  }
  expect(contents()).toEqual(before);
});

test('an unfinished checkpoint is pruned only with its layer and key', async () => {
  const { dir, store, contents, config } = await setUp();
  await store.write({ name: 'killed', partition: 0 }, chunksOf('records'));
  const prune = (...where: string[]) => afterglow(['checkpoints', 'prune', '--orphans', '--grace', '0', ...where]);
  expect([(await prune(dir)).code, (await prune(...config('wrong'))).code, contents().length]).toEqual([1, 1, 1]);
  expect([(await prune(...config('right'))).code, contents()]).toEqual([0, []]);
});

test.each(ACTIONS)("%s suggests --config for someone else's layer, which has no mark", async (...words) => {
  const { dir, store, contents } = await setUp('');
  await runJob(store, 'job', ['a']);
  const before = contents();
  expect(await afterglow(['checkpoints', ...words, dir])).toMatchObject({
    code: 1,
    err: expect.stringMatching(/may be intact.*--config FILE/),
  });
  expect(contents()).toEqual(before);
});

test('a LOCATION beside a checkpointer is refused, since only one of them can be meant', async () => {
  const { dir, config } = await setUp();
  expect(await afterglow(['checkpoints', 'list', dir, ...config('right')])).toMatchObject({
    code: 2,
    err: expect.stringContaining('Both LOCATION and the checkpointer'),
  });
});

const FAILING_STORE = `{ name: 'own', shared: true, durable: true,
  open() { throw new Error('no route to db://me:hunter2@127.0.0.1/x'); } }`;

test.each([
  ['is missing', undefined, 2, 'no config file'],
  ['has no default export', 'export const options = {};', 2, 'no default export'],
  ['exports a function', 'export default () => ({});', 2, 'must be an object'],
  ['has a mistyped option', 'export default { checkpointr: 1 };', 2, 'checkpointr'],
  ['has a wrong value', "export default { executors: { password: 'hunter2' } };", 2, 'executors'],
  ['has no checkpointer', 'export default {};', 2, 'no checkpointer'],
  [
    'has a checkpointer of its own',
    "export default { checkpointer: { name: 'x', open() {} } };",
    2,
    'the tools of that checkpointer',
  ],
  ['throws', "throw new Error('no db://me:hunter2@127.0.0.1/x');", 1, 'failed to load'],
  [
    'has a store that fails',
    `import { checkpointer } from 'afterglow-rdd'; export default { checkpointer: checkpointer(${FAILING_STORE}) };`,
    1,
    'no route',
  ],
])('a config that %s is explained, with no secret', async (_, source, code, text) => {
  const file = join(newProject(source ? { 'config.mjs': source } : {}), 'config.mjs');
  const ended = await afterglow(['checkpoints', 'list', '--config', file]);
  expect(ended).toEqual({ code, out: '', err: expect.stringContaining(text) });
  expect(ended.err).not.toContain('hunter2');
});

test('the shell runs with the options of a config', async () => {
  const { project, dir, config } = await setUp();
  const shell = startNode(project, [BIN, 'shell', '--no-ui', '--config', 'right.mjs']);
  shell.child.stdin.end('sc.getExecutorDetails().length\nsc.range(0, 9, 1, 2).checkpoint().count()\n');
  expect(await shell.ended).toMatchObject({ code: 0, stdout: '1\n9\n' });
  expect((await afterglow(['checkpoints', 'verify', ...config('right')])).out).toContain('1 of 1');
  await expect(manage.verifyCheckpoints(diskStore({ dir, durable: true }))).rejects.toMatchObject({
    code: 'LAYER_MISMATCH',
  });
});

test('a worker joins the cluster that a config names, and ends although the config holds a timer', async () => {
  const redis = await startRedis({ private: true });
  onTestFinished(() => redis.stop());
  const cluster = { url: redis.url, name: 'configured', root: ROOT };
  const project = newProject({
    'empty.mjs': 'export default {};',
    'config.mjs': `import { bullmqCluster } from 'afterglow-rdd/cluster';
      setInterval(() => {}, 1000);
      export default { executors: bullmqCluster(${JSON.stringify(cluster)}) };`,
  });
  expect(await afterglow(['worker', '--config', join(project, 'empty.mjs')])).toMatchObject({
    code: 2,
    err: expect.stringContaining('names no cluster'),
  });

  const worker = startNode(project, [BIN, 'worker', '--threads', '1', '--config', 'config.mjs']);
  await expect.poll(() => worker.output.stdout).toContain('is ready');
  const sc = await createContext({ executors: bullmqCluster(cluster) });
  expect(
    await sc
      .range(0, 5, 1, 1)
      .sum()
      .finally(() => sc.stop()),
  ).toBe(10);
  worker.child.kill('SIGTERM');
  expect(await worker.ended).toMatchObject({ code: 0 });
});
