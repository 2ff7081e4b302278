// What a user does in a project. `imports` is one of the two constants below, as the project has installed.
import assert from 'node:assert/strict';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { followPage } from '../support/follow-page.mjs';
import { startRedis } from '../support/servers.mjs';
import { ROOT, run } from './project.mjs';

export const FROM_ROOT = {
  context: "import { createContext } from 'afterglow-rdd'; const sc = await createContext({ executors: 2 });",
  core: 'afterglow-rdd',
  checkpoint: 'afterglow-rdd',
  disk: 'afterglow-rdd',
  layers: 'afterglow-rdd/layers',
  parquet: 'afterglow-rdd/parquet',
};

export const FROM_CORE = {
  context: `import { createContext } from '@afterglow/core'; import { memoryStore } from '@afterglow/store-memory';
    const sc = await createContext({ executors: 2, stores: { memory: memoryStore() } });`,
  core: '@afterglow/core',
  checkpoint: '@afterglow/checkpoint',
  disk: '@afterglow/store-disk',
  layers: '@afterglow/store-layers',
  parquet: '@afterglow/format-parquet',
};

const pageOf = (path) => readFileSync(join(ROOT, path), 'utf8');

/** With core, the page on installing has the reader save a file, and import that in place of `afterglow-rdd`. */
export async function followManual(project, imports) {
  const isCore = imports === FROM_CORE;
  const folder = join(project.folder, 'manual');
  mkdirSync(folder);
  if (isCore) await followPage(pageOf('docs/install.md'), folder);
  for (const page of ['README.md', 'docs/tutorial.md'].map(pageOf))
    assert.ok((await followPage(isCore ? page.replaceAll("'afterglow-rdd'", "'./afterglow.mjs'") : page, folder)) > 3);
}

const JOB = `const factor = 2;
  const rdd = sc.range(0, 100).map((n) => [n % 2, n * factor]).reduceByKey((a, b) => a + b).cache();
  console.log(await rdd.values().sum(), await rdd.count(), sc.getRDDStorageInfo()[0]?.memSize !== 0);`;

export async function runJob(project, imports) {
  assert.equal(await project.runProgram('job', imports.context + JOB), '9900 2 true\n');
}

export async function runJobFromCommonJs(project) {
  const subpaths = ['backend', 'checkpoints', 'cluster', 'layers', 'parquet', 'redis', 's3', 'testkit'];
  project.write({
    'job.cjs': `${subpaths.map((name) => `require('afterglow-rdd/${name}');`).join(' ')}
      require('afterglow-rdd').createContext().then(async (sc) => { ${JOB} });`,
  });
  assert.equal(await run(project.folder, process.execPath, ['job.cjs']), '9900 2 true\n');
}

export async function useParquet(project, imports) {
  const typed = `import { parquet } from '${imports.parquet}'; ${imports.context}
    await sc.parallelize([{ id: 1n, tags: ['a'] }, { id: 2n, tags: [] }], 2).save('out', parquet());
    const rows = await sc.read<{ id: bigint; tags: string[] }>('out', parquet()).collect();
    console.log(rows.map(({ id, tags }) => [typeof id, id, ...tags]).join(' '));`;
  assert.equal(await project.runProgram('parquet', typed.replace(/<\{.*\}>/, ''), typed), 'bigint,1,a bigint,2\n');
}

/** BullMQ is not in the root package's bundle, and cannot see the ioredis that is. */
export async function useCluster(project) {
  const redis = await startRedis({ private: true });
  const job = `import { createContext } from 'afterglow-rdd';
    import { bullmqCluster, startWorker } from 'afterglow-rdd/cluster';
    const url = '${redis.url}';
    const worker = await startWorker({ url, threads: 1, log() {} });
    const sc = await createContext({ executors: bullmqCluster({ url }) });
    console.log(await sc.range(0, 100, 1, 2).repartition(2).sum());
    await sc.stop();
    await worker.drain();`;
  assert.equal(await project.runProgram('cluster', job).finally(() => redis.stop()), '4950\n');
}

/** The backend and the layer of `examples/backend-package`, with our own layers, in a job and then in commands. */
export async function useBackendPackage(project, imports) {
  const config = `import { checkpointer } from '${imports.checkpoint}';
    import { diskStore } from '${imports.disk}';
    import { compressed, encrypted } from '${imports.layers}';
    import { folderStore, limited } from 'afterglow-store-example';
    const durable = limited(diskStore({ dir: 'checkpoints', durable: true }), 100_000);
    export default {
      executors: 1,
      stores: { offHeap: limited(folderStore('blocks'), 100_000) },
      checkpointer: checkpointer(compressed(encrypted(durable, { key: () => Buffer.alloc(32, 7) }))),
    };`;
  const job = `import { AfterglowError, createContext } from '${imports.core}';
    import { folderStore } from 'afterglow-store-example';
    import options from './config.js';
    const sc = await createContext(options);
    const squares = sc.range(0, 100, 1, 2).map((n) => n * n).persist('OFF_HEAP', { name: 'squares' });
    console.log(await squares.map((n) => n + 1).checkpoint().sum());
    await sc.stop();
    await createContext({ stores: { offHeap: folderStore('package.json/blocks') } }).catch((error) => {
      console.log(error instanceof AfterglowError && error.code);
    });
    // @ts-expect-error: this would compile if the package had not found our types.
    folderStore('blocks').noSuchField;`;
  project.write({ 'config.js': config, 'config.ts': config });
  assert.equal(await project.runProgram('backend', job), '328450\nSTORE_REFUSED\n');

  assert.match(await project.afterglow('caches list --config config.js'), /squares +2 /);
  assert.match(await project.afterglow('checkpoints verify --config config.js'), /Intact: 1 of 1/);
  await assert.rejects(project.afterglow('checkpoints verify checkpoints'), { code: 1, stderr: /--config FILE/ });
}

/** In a project that has only the command, core and the memory store. */
export async function useBareCommand(project) {
  assert.equal(await project.afterglow('shell --executors 1', 'sc.range(0, 7).cache().count()\n'), '7\n');
  const needs = {
    'checkpoints list checkpoints': 'checkpoint',
    'caches list --redis redis://127.0.0.1:1': 'store-redis',
    'worker --redis redis://127.0.0.1:1': 'cluster-bullmq',
    'shell --port 0': 'ui',
    'history .': 'ui',
  };
  for (const [line, name] of Object.entries(needs)) {
    const stderr = new RegExp(`^afterglow: This needs the package @afterglow/${name}\\. Install it`);
    await assert.rejects(project.afterglow(line), { code: 1, stderr });
  }
}
