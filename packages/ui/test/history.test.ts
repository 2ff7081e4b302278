import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { checkpointer } from 'afterglow-rdd';
import { redisStore } from 'afterglow-rdd/redis';
import { s3Store } from 'afterglow-rdd/s3';
import { expect, onTestFinished, test } from 'vitest';
import { startCluster } from '../../../test/support/cluster.mjs';
import { filesIn, newFolder, writeFiles } from '../../../test/support/files.mjs';
import { startHistory } from '../../../test/support/history.mjs';
import { newProject, runNode, startNode } from '../../../test/support/programs.mjs';
import { startS3 } from '../../../test/support/servers.mjs';
import { badge, column, figures, follow, open, rows, soon } from './browser.js';
import { metricsOf, startContext } from './support.js';

const PROGRAM = `import { setTimeout } from 'node:timers/promises';
  import { createContext } from 'afterglow-rdd';
  const [appName, waits] = process.argv.slice(2);
  const sc = await createContext({ appName, executors: 1, eventLog: 'runs' });
  const numbers = sc.range(0, 4, 1, 4).setName('numbers').cache();
  await numbers.count();
  if (waits) await numbers.mapAsync((n) => setTimeout(n === 3 ? 600_000 : 20)).count();`;

test('the history lists each run, follows one that is running, and marks it as unfinished once it is killed', async () => {
  const markup = '<b>nightly</b>';
  const project = newProject({ 'main.mjs': PROGRAM, 'runs/orders.jsonl': '{"id":1}\n' });
  const page = await open(await startHistory(`${project}/runs`), '');
  await page.getByText('No run has left a log here').waitFor();
  await runNode(project, ['main.mjs', markup]);
  const { child, ended } = startNode(project, ['main.mjs', 'killed', 'waits']);

  await soon(() => rows(page, 'Logged runs')).toMatchObject([
    { Application: 'killed', Status: 'Unfinished, still running' },
    { Application: markup, Status: 'Finished', Jobs: '1' },
  ]);
  await follow(page, 'killed');
  await soon(() => rows(page, 'Recent jobs')).toMatchObject([
    { Status: 'running', Tasks: '3/4' },
    { Status: 'succeeded' },
  ]);
  child.kill('SIGKILL');
  await ended;

  await page.getByText(/This run is unfinished.*it was killed/).waitFor();
  await soon(() => column(page, 'Recent jobs', 'Status')).toEqual(['unfinished', 'succeeded']);
  await page.locator('a[href="#/jobs/1"]').click();
  await page.locator('a[href="#/stages/1"]').click();
  await soon(() => column(page, 'Tasks', 'Status')).toEqual(['succeeded', 'succeeded', 'succeeded', 'unfinished']);
  await follow(page, 'Runs');
  await soon(() => column(page, 'Logged runs', 'Status')).toEqual(['Unfinished', 'Finished']);
  await follow(page, markup);
  await follow(page, 'Storage');
  await soon(() => rows(page, 'Persisted RDDs')).toMatchObject([{ Name: 'numbers', 'Fraction Cached': '100%' }]);
  expect(await badge(page)).toBe('Finished');
});

test('a run with Redis, S3 checkpoints and cluster workers is shown live, in its metrics, and from its log', async () => {
  const password = 'p@ss/word';
  const [cluster, s3] = await Promise.all([startCluster({ redis: { password } }), startS3()]);
  onTestFinished(() => Promise.all([cluster.stop(), s3.stop()]));
  const bucket = await s3.createBucket();
  const [eventLog, input] = [newFolder(), newFolder({ a: 'a\nb', b: 'b\nc' })];
  async function run(appName: string) {
    const sc = await startContext({
      appName,
      eventLog,
      executors: cluster.executors(),
      stores: { offHeap: redisStore({ url: cluster.url }) },
      checkpointer: checkpointer(s3Store({ bucket, client: s3.client })),
    });
    await expect.poll(() => sc.getExecutorDetails()).toHaveLength(2);
    const labels = sc
      .textFile(input, 1)
      .mapAsync((word) => sleep(20, word.toUpperCase()), { memo: 'labels' })
      .persist('OFF_HEAP', { name: 'cached' });
    await labels.count();
    await labels
      .map((label) => `${label}!`)
      .checkpoint({ name: 'saved' })
      .count();
    return sc;
  }
  await (await run('first')).stop();
  writeFiles(input, { c: 'c\nd' });
  const sc = await run('second');
  const place = expect.stringContaining(`s3://${bucket}`);
  const expectFigures = async (page) => {
    await follow(page, 'Reuse');
    await soon(() => rows(page, 'Checkpoints, named caches and memos')).toMatchObject([
      { Name: 'cached', Kind: 'Named cache', Reused: '2 of 3 partitions', Place: expect.stringMatching(/redis/i) },
      { Name: 'labels', Kind: 'Memo', Reused: '1 of 2 records', 'Calls Saved': '1', Place: place },
      { Name: 'saved', Kind: 'Checkpoint', Reused: '2 of 3 partitions', Place: place },
    ]);
    await follow(page, 'Executors');
    await soon(() => rows(page, 'Lost executors')).toMatchObject([
      { Host: expect.stringContaining(`:${cluster.workers[0].pid}`), Reason: expect.stringMatching(/\w/) },
    ]);
    expect(await figures(page)).toMatchObject({ Executors: '1', 'Completed Tasks': '6' });
  };

  const metrics = await metricsOf(sc);
  // The new partition, and the trial of the location.
  expect(metrics['store_calls_total{store="checkpoints",backend="s3",method="write"}']).toBe(2);
  expect(metrics['store_bytes_total{store="offHeap",backend="redis",method="get"}']).toBeGreaterThan(0);
  await cluster.workers[0].stop();
  await expectFigures(await open(sc, 'jobs'));
  await sc.stop();

  const page = await open(await startHistory(eventLog), '');
  await follow(page, 'second');
  await expectFigures(page);
  const logs = filesIn(eventLog).map((path) => readFileSync(path, 'utf8'));
  for (const secret of [password, encodeURIComponent(password), s3.client.credentials.secretAccessKey])
    expect(logs.join()).not.toContain(secret);
});
