import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { newFolder, writeFiles } from '../../../test/support/files.mjs';
import { card, column, figures, follow, open, rows, soon } from './browser.js';
import { startContext } from './support.js';

/** Far longer than the reading of its result, even on a busy machine. */
const slowLength = (line: string) => sleep(1000, line.length);

test('after a new file, four of five tasks are marked as reused, with the reason and the saving', async () => {
  const [saved, input] = [newFolder(), newFolder({ a: 'a', b: 'b', c: 'c', d: 'd' })];
  async function run() {
    const sc = await startContext();
    await sc.setCheckpointDir(saved);
    await sc.textFile(input).mapAsync(slowLength).checkpoint({ name: 'lengths' }).sum();
    return sc;
  }
  await (await run()).stop();
  writeFiles(input, { 'new.txt': 'e' });
  const page = await open(await run(), 'stages/0');
  const checkpoint = {
    Name: 'lengths',
    Kind: 'Checkpoint',
    Reused: '4 of 5 partitions',
    'Why Not All': expect.stringMatching(/input is new \(.*new\.txt\)/),
    'Time Saved': expect.stringMatching(/^[\d.]+ m?s$/),
    'Calls Saved': '4',
    Size: expect.stringMatching(/^\d+ B$/),
    Place: saved,
  };

  await soon(() => column(page, 'Tasks', 'Work')).toEqual(['Reused', 'Reused', 'Reused', 'Reused', 'Computed']);
  expect(await figures(page)).toMatchObject({ Reused: '4 of 5' });
  const bars = await card(page, 'Timeline')
    .locator('path.reused')
    .evaluateAll((paths) => paths.flatMap((path) => path.getAttribute('d')?.match(/M/g)));
  expect(bars).toHaveLength(4);
  await soon(() => rows(page, 'Reuse')).toEqual([checkpoint]);
  await follow(page, 'Job 0');
  await soon(() => column(page, 'Stages', 'Reused')).toEqual(['4 partitions']);
  await follow(page, 'Reuse');
  await soon(() => rows(page, 'Checkpoints, named caches and memos')).toEqual([checkpoint]);
  expect(await figures(page)).toMatchObject({ 'Calls Saved': '4', 'Partitions Reused': '4 / 5' });
});

test('a memo adds up over its jobs, and a checkpoint with no name says why it is not reused', async () => {
  const sc = await startContext({ executors: 'inline' });
  const page = await open(sc, 'reuse');
  await page.getByText('Nothing is kept for later runs').waitFor();
  await sc.setCheckpointDir(newFolder());
  for (const words of ['a b', 'a b c'])
    await sc
      .parallelize(words.split(' '), 1)
      .mapAsync(async (word) => word.length, { memo: 'lengths' })
      .count();
  for (const end of [3, 4]) await sc.range(0, end).setName('numbers').checkpoint().count();

  await soon(() => rows(page, 'Checkpoints, named caches and memos')).toMatchObject([
    { Name: 'lengths', Kind: 'Memo', Reused: '2 of 5 records', 'Calls Saved': '2' },
    { Name: 'numbers', Kind: 'Checkpoint', 'Why Not All': 'it has no name' },
  ]);
});

test('a stage shows the fields that it read, or what made it read whole records', async () => {
  const sc = await startContext({ executors: 'inline' });
  const orders = sc
    .range(0, 10, 1, 1)
    .map((id) => ({ id, cents: id, status: 'paid' }))
    .setName('orders')
    .persist('DISK_ONLY');
  await orders.count();
  await orders
    .filter(({ status }) => status === 'paid')
    .map(({ cents }) => cents)
    .sum();
  await orders.map((order) => JSON.stringify(order)).collect();
  const page = await open(sc, 'stages/1');

  await soon(() => rows(page, 'Fields read')).toMatchObject([
    { Name: expect.stringContaining('orders'), From: 'Its cache', Fields: 'cents, status' },
  ]);
  await page.goto(`${sc.uiUrl}/#/stages/2`);
  await soon(() => column(page, 'Fields read', 'Fields')).toEqual([expect.stringMatching(/^whole records, because/)]);
});
