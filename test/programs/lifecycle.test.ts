import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { filesIn, writeFiles } from '../support/files.mjs';
import { newProject, resultOf, runNode, startNode } from '../support/programs.mjs';

const START = `import { createContext, diskStore } from 'afterglow-rdd';
  const sc = await createContext({ executors: 2, stores: { disk: diskStore({ dir: 'scratch' }) } });`;
const FILL = `${START} const rdd = sc.range(0, 100).persist('DISK_ONLY'); await rdd.count();`;
const LINGER = "console.log('ready'); setInterval(() => rdd, 1000);";

async function started(project, script) {
  const run = startNode(project, [script]);
  await expect.poll(() => run.output.stdout, { timeout: 30_000 }).toContain('ready');
  return run;
}

test.each([
  ['an idle context lets the process exit', ''],
  ['process.exit', 'process.exit(0);'],
  [
    'disposal, as by await using',
    "await sc[Symbol.asyncDispose](); if ((await import('node:fs')).readdirSync('scratch').length) process.exitCode = 1;",
  ],
])('local files go at the end: %s', async (_, ending) => {
  const project = newProject({ 'main.mjs': FILL + ending });
  expect(await runNode(project, ['main.mjs'])).toEqual({ stdout: '', stderr: '' });
  expect(readdirSync(join(project, 'scratch'))).toEqual([]);
});

test('Ctrl-C removes local files and ends the process as it would have, unless the program handles it', async () => {
  const handler = "process.on('SIGINT', async () => { console.log(await rdd.count()); process.exit(7); });";
  const project = newProject({ 'plain.mjs': FILL + LINGER, 'handled.mjs': FILL + handler + LINGER });
  for (const [script, ending] of [
    ['plain.mjs', { signal: 'SIGINT' }],
    ['handled.mjs', { code: 7, stdout: 'ready\n100\n' }],
  ]) {
    const { child, ended } = await started(project, script);
    child.kill('SIGINT');
    expect(await ended).toMatchObject(ending);
    expect(readdirSync(join(project, 'scratch'))).toEqual([]);
  }
});

test("a later start sweeps what a killed process left, but not a live one's files or a stranger's", async () => {
  const project = newProject({ 'linger.mjs': FILL + LINGER, 'brief.mjs': `${START} await sc.stop();` });
  const scratch = join(project, 'scratch');
  writeFiles(scratch, { 'notes/keep.txt': 'mine' });
  await started(project, 'linger.mjs');
  const alive = filesIn(scratch);
  const victim = await started(project, 'linger.mjs');
  victim.child.kill('SIGKILL');
  await victim.ended;
  expect(filesIn(scratch).length).toBeGreaterThan(alive.length);
  await runNode(project, ['brief.mjs']);
  expect(filesIn(scratch)).toEqual(alive);
});

test('blocks, shuffle output and shared values are freed once nothing can reach them', async () => {
  const project = newProject({
    'main.mjs': `${START} import { existsSync, writeFileSync } from 'node:fs'; import { setTimeout } from 'node:timers/promises';
      const used = () => sc.getExecutorStorageStatus().reduce((sum, each) => sum + each.memUsed + each.diskUsed, 0);
      await (async () => {
        const client = sc.perExecutor(() => 1, () => writeFileSync('disposed', ''));
        await sc.range(0, 1000).persist('DISK_ONLY').groupBy((n) => n % 7 + client.value).cache().count();
      })();
      const before = used();
      while (used() > 0 || !existsSync('disposed')) { gc(); await setTimeout(20); }
      console.log(JSON.stringify([before > 0, used(), sc.getRDDStorageInfo(), existsSync('disposed')]));`,
  });
  expect(await resultOf(project, ['--expose-gc', 'main.mjs'])).toEqual([true, 0, [], true]);
});

test('a broadcast is freed once nothing can reach it, and so are the parents of a committed checkpoint', async () => {
  const project = newProject({
    'main.mjs': `import { createContext } from 'afterglow-rdd'; import { setTimeout } from 'node:timers/promises';
      const sc = await createContext({ executors: 1 });
      await sc.setCheckpointDir('saved');
      function build() {
        const table = sc.broadcast({ factor: 2 });
        const watch = (n) => { globalThis.copy = new WeakRef(table.value); return n * table.value.factor; };
        return sc.range(0, 4).map(watch).cache().map((n) => n + 1).checkpoint();
      }
      const rdd = build();
      const isHeld = () => sc.range(0, 1).map(() => { gc(); return globalThis.copy.deref() !== undefined; }).first();
      await rdd.count();
      while (sc.getPersistentRDDs().size > 0 || (await isHeld())) { await setTimeout(20); gc(); }
      console.log(JSON.stringify(await rdd.collect()));`,
  });
  expect(await resultOf(project, ['--expose-gc', 'main.mjs'])).toEqual([1, 3, 5, 7]);
});

test('the size of a cache is true of the heap, also for slices of larger strings', async () => {
  // A collection frees buffers in the background, and only the next one waits for that.
  const project = newProject({
    'main.mjs': `import { createContext } from 'afterglow-rdd'; import { getHeapStatistics } from 'node:v8';
      const sc = await createContext({ executors: 1 });
      const heap = () => sc.range(0, 1).map(() => { gc(); gc(); const { used_heap_size, external_memory } = getHeapStatistics(); return used_heap_size + external_memory; }).first();
      const shapes = [
        (n) => ({ id: n, text: (n + 'x'.repeat(5000)).toUpperCase().slice(0, 60) }),
        (n) => [n + 0.5, ('日本' + n + 'y'.repeat(80)).slice(2), [n, n, n]],
        (n) => ({ tags: new Set(['t' + n]), when: new Date(n), weights: new Float64Array(20) }),
        (n) => new Set([(n + 'z'.repeat(2000)).toUpperCase().slice(0, 200)]),
      ];
      const ratios = [];
      for (const shape of shapes) {
        const before = await heap();
        const rdd = sc.range(0, 60_000).map(shape).cache();
        await rdd.count();
        ratios.push(sc.getRDDStorageInfo()[0].memSize / ((await heap()) - before));
        await rdd.unpersist();
      }
      console.log(JSON.stringify(ratios));`,
  });
  for (const ratio of await resultOf(project, ['--expose-gc', 'main.mjs']))
    expect(Math.abs(ratio - 1)).toBeLessThan(0.35);
});

test('what a task prints is out before its action resolves', async () => {
  const project = newProject({
    'main.mjs': `${START} await sc.range(0, 3, 1, 1).foreach((n) => console.log(String(n))); console.log('done');`,
  });
  expect((await runNode(project, ['main.mjs'])).stdout).toBe('0\n1\n2\ndone\n');
});

test('the history of jobs is bounded, and thousands more jobs take no more memory', { timeout: 180_000 }, async () => {
  const project = newProject({
    'main.mjs': `import { createContext } from 'afterglow-rdd'; import { setTimeout } from 'node:timers/promises';
      const sc = await createContext({ executors: 'inline' }); const rdd = sc.range(0, 1).cache();
      async function heapAfter(jobs) {
        for (let i = 0; i < jobs; i++) await rdd.glom().first();
        for (let pass = 0; pass < 3; pass++) await setTimeout(10, gc());
        return process.memoryUsage().heapUsed;
      }
      const before = await heapAfter(2000);
      const growth = (await heapAfter(4000)) - before;
      const jobs = sc.getJobs();
      console.log(JSON.stringify([growth, jobs.length, jobs[0].id, jobs[0].name, sc.appName]));`,
  });
  const [growth, ...history] = await resultOf(project, ['--expose-gc', 'main.mjs']);
  expect(history).toEqual([1000, 5000, 'first at main.mjs:4', 'main']);
  // Compiled code accounts for some growth. Keeping each job or each RDD would take several times this.
  expect(growth).toBeLessThan(1_500_000);
});
