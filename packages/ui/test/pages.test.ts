import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { taskContext } from '@afterglow/core';
import { memoryStore } from '@afterglow/store-memory';
import { expect, test } from 'vitest';
import { card, open, rows, soon } from './browser.js';
import { linesFile, startContext, tempFolder } from './support.js';

test('the jobs page follows a running job, and ends with the size and lines of its file', async () => {
  const sc = await startContext();
  const page = await open(sc, 'jobs');
  await page.getByText('No job has run yet').waitFor();
  const gate = join(tempFolder(), 'open');
  const counting = sc
    .textFile(linesFile(), 4)
    .mapPartitionsWithIndex(async (index, lines) => {
      while (index === 3 && !existsSync(gate)) await sleep(20);
      return lines;
    })
    .count();

  await soon(() => rows(page, 'Recent jobs')).toMatchObject([{ Status: 'running', Tasks: '3/4' }]);
  writeFileSync(gate, '');
  await counting;

  await soon(() => rows(page, 'Recent jobs')).toMatchObject([
    {
      Name: expect.stringMatching(/^count at pages\.test\.ts:\d+$/),
      Status: 'succeeded',
      'Input Size / Records': '46.9 KiB / 3,000',
    },
  ]);
  await sc.stop();
  await page.getByText('The application has ended').waitFor();
  expect(await rows(page, 'Recent jobs')).toHaveLength(1);
});

test('a job shows its skipped stages, and a lineage with caches, checkpoints and shuffles marked', async () => {
  const sc = await startContext();
  await sc.setCheckpointDir(tempFolder());
  const lines = sc.textFile(linesFile(), 4).setName('lines').cache();
  const digits = lines.keyBy((line) => line.at(-1)).groupByKey(2);
  await digits.count();
  await digits.keys().setName('digits').checkpoint().count();
  const page = await open(sc, 'jobs/1');

  await soon(() => rows(page, 'Stages')).toMatchObject([
    { Status: 'skipped', Tasks: '0/4' },
    { Status: 'succeeded', Tasks: '2/2', 'Shuffle Read': expect.stringMatching(/KiB/) },
  ]);
  const graph = card(page, 'Lineage');
  const nodes = await graph.locator('ol li').allTextContents();
  expect(nodes[0]).toMatch(/^lines.*4 partitions.*MEMORY_ONLY$/);
  expect(nodes.at(-1)).toMatch(/^digits.*2 partitions.*Checkpointed$/);
  expect(await graph.locator('.edge').count()).toBe(nodes.length - 1);
  expect(await graph.locator('.edge.shuffle').count()).toBe(1);
  await page.getByRole('link', { name: 'Stages' }).click();
  await soon(async () => (await rows(page, 'Recent stages')).map(({ Job }) => Job)).toEqual(['1', '1', '0', '0']);
});

test('a stage shows its timeline, spread and failed attempts, with names and errors as text', async () => {
  const markup = '<img src=x onerror="document.body.remove()"><b>bold</b>';
  const sc = await startContext({ appName: markup });
  const rdd = sc
    .union([1, 2, 3, 1000].map((records) => sc.range(0, records, 1, 1)))
    .map((n) => {
      if (n === 500 && taskContext().attempt === 0) throw new Error(markup);
      return n;
    })
    .setName(markup)
    .cache();
  await rdd.count();
  const [{ id, tasks }] = sc.getJobs()[0].stages;
  const page = await open(sc, `stages/${id}`);

  await soon(() => rows(page, 'Failed attempts')).toMatchObject([
    { Partition: '3', Attempt: '0', Error: expect.stringContaining(`Error: ${markup}`) },
  ]);
  expect(await rows(page, 'Spread')).toContainEqual(
    expect.objectContaining({ Metric: 'Input Records', Min: '1', Median: '2', '75th percentile': '3', Max: '1,000' }),
  );
  const timeline = card(page, 'Timeline');
  expect(await timeline.getByRole('img').count()).toBe(new Set(tasks.map((task) => task.executorId)).size);
  expect(await timeline.locator('path.failed').count()).toBe(1);
  for (const path of [`stages/${id}`, 'jobs/0', 'storage']) {
    await page.goto(`${sc.uiUrl}/#/${path}`);
    await page.locator('main').getByText(markup).first().waitFor();
    expect(await page.locator('b, img[src=x]').count()).toBe(0);
  }
  // Until here, so that the garbage collector does not take it off the Storage page.
  await rdd.unpersist();
});

test('storage shows levels, fractions, hits, advice and where each partition is, until unpersist', async () => {
  const sc = await startContext();
  const lines = sc.textFile(linesFile(), 4).setName('lines').persist('MEMORY_ONLY_2');
  const sampled = sc.range(0, 100, 1, 4).setName('sampled').persist('DISK_ONLY');
  await sampled.take(1);
  for (let pass = 0; pass < 3; pass++) await lines.count();
  const [{ memSize }] = sc.getRDDStorageInfo();
  const page = await open(sc, 'storage');

  await soon(() => rows(page, 'Persisted RDDs')).toMatchObject([
    {
      'Storage Level': 'MEMORY_ONLY_2',
      'Fraction Cached': '100%',
      'In Memory': `${(memSize / 1024).toFixed(1)} KiB`,
      Hits: '8',
    },
    { Name: 'sampled', 'Cached Partitions': '1 / 4', 'Fraction Cached': '25%', 'In Memory': '–' },
  ]);
  await soon(() => card(page, 'Advice').textContent()).toMatch(/unpersist.*sampled/);
  await page.getByRole('img', { name: 'Executor 1: 4 blocks' }).hover({ position: { x: 5, y: 10 } });
  await page.getByText(/^Partition 0: Memory, [\d.]+ KiB$/).waitFor();

  await page.getByRole('link', { name: 'sampled' }).click();
  await soon(() => rows(page, 'Blocks')).toMatchObject([{ Partition: '0', Tier: 'Disk' }]);
  await page.getByRole('img', { name: 'Not stored: 3 partitions' }).waitFor();
  await sampled.unpersist();
  await page.getByText('It is not persisted now').waitFor();
});

test('executors show memory against the budget, and their tasks', async () => {
  const sc = await startContext({ executors: 1, stores: { memory: memoryStore({ maxBytes: '8MiB' }) } });
  await sc.textFile(linesFile(), 4).cache().count();
  const [{ memUsed, host }] = sc.getExecutorDetails();
  const page = await open(sc, 'executors');

  await soon(() => rows(page, 'Live executors')).toMatchObject([
    { Host: host, 'Memory Used / Budget': `${(memUsed / 1024).toFixed(1)} KiB / 8.0 MiB`, Completed: '4' },
  ]);
});

test('a stage of 10,000 tasks is a small page, which sorts and pages through them all', async () => {
  const sc = await startContext();
  await sc.range(0, 10_000, 1, 10_000).count();
  const page = await open(sc, `stages/${sc.getJobs()[0].stages[0].id}`);
  const firstPartition = async () => (await rows(page, 'Tasks'))[0].Partition;

  await page.getByText('1–50 of 10,000').waitFor();
  expect(await page.locator('*').count()).toBeLessThan(2000);
  await page.getByRole('button', { name: 'Last' }).click();
  await soon(firstPartition).toBe('9950');
  await page.getByRole('button', { name: 'Partition' }).click();
  await soon(firstPartition).toBe('9999');
});

test('the keyboard alone reaches a job, and keeps its place through updates', async () => {
  const sc = await startContext();
  await sc.range(10).count();
  const page = await open(sc, 'executors');
  const focused = () => page.evaluate(() => document.activeElement?.getAttribute('href'));
  const tabTo = async (href: string): Promise<void> => {
    for (let presses = 0; presses < 40 && (await focused()) !== href; presses++) await page.keyboard.press('Tab');
  };

  await page.getByRole('heading', { name: 'Executors', exact: true }).waitFor();
  await tabTo('#/jobs');
  await page.keyboard.press('Enter');
  await soon(() => rows(page, 'Recent jobs')).toHaveLength(1);
  await tabTo('#/jobs/0');
  await sc.range(10).count();
  await soon(() => rows(page, 'Recent jobs')).toHaveLength(2);
  await page.keyboard.press('Enter');

  await page.getByRole('heading', { name: /^Job 0/ }).waitFor();
});

test('the theme follows the system until one is chosen, which is remembered', async () => {
  const page = await open(await startContext({ executors: 'inline' }), 'jobs');
  const isDark = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)) < 128);
  expect(await isDark()).toBe(false);
  await page.emulateMedia({ colorScheme: 'dark' });
  await soon(isDark).toBe(true);
  await page.getByLabel('Theme').selectOption('light');
  await soon(isDark).toBe(false);
  await page.reload();
  await page.getByLabel('Theme').waitFor();
  expect(await isDark()).toBe(false);
});
