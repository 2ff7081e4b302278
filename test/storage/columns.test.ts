import { readFileSync, writeFileSync } from 'node:fs';
import { diskStore } from 'afterglow-rdd';
import { describe, expect, test } from 'vitest';
import { newContext } from '../support/context.mjs';
import { filesIn, newFolder, newJournal } from '../support/files.mjs';
import { failureOf, upTo } from '../support/values.mjs';

const order = (id) => ({ id, note: `note ${id}.`, day: new Date(id), page: { path: `/${id % 3}`, ms: id } });

/** Changes one letter of one note, in a batch that is neither the first nor the last. */
function damageNote(dir) {
  const path = filesIn(dir).find((each) => readFileSync(each).includes('note 2500.'));
  const bytes = readFileSync(path);
  bytes.write('v', bytes.indexOf('note 2500.'));
  writeFileSync(path, bytes);
}

describe.each([
  ['reads it', (orders) => orders.map(({ note }) => note).collect(), upTo(5000).map((id) => order(id).note)],
  [
    'needs it for one record',
    (orders) => orders.filter(({ id }) => id % 1250 === 0).collect(),
    [0, 1250, 2500, 3750].map(order),
  ],
  ['only counts', (orders) => orders.count(), 5000],
])('a damaged column, in a query that %s,', (_, query, expected) => {
  test('is computed again for a cache', async () => {
    const dir = newFolder();
    const sc = await newContext({ executors: 'inline', stores: { disk: diskStore({ dir }) }, maxTaskAttempts: 1 });
    const orders = sc.range(0, 5000, 1, 1).map(order).persist('DISK_ONLY');
    await orders.count();
    damageNote(dir);
    expect(await orders.map(({ page }) => page.ms).sum()).toBe(12_497_500);
    expect(sc.warnings).toEqual([]);
    expect(await query(orders)).toEqual(expected);
    expect(sc.warnings).toMatchObject([{ code: 'BLOCK_UNREADABLE' }]);
  });

  test('is an error for a committed checkpoint', async () => {
    const dir = newFolder();
    const sc = await newContext({ executors: 'inline' });
    await sc.setCheckpointDir(dir);
    const orders = sc.range(0, 5000, 1, 1).map(order).checkpoint();
    await orders.count();
    damageNote(dir);
    expect((await failureOf(query(orders))).code).toBe('CHECKPOINT_DAMAGED');
  });
});

test('a function runs once for each stored record, and sees what an earlier one changed', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const orders = sc.range(0, 4, 1, 2).map(order).persist('MEMORY_ONLY_SER');
  await orders.count();
  const paths = orders
    .filter(({ id, page }) => Object.assign(page, { path: note(id) }))
    .filter(({ day }) => day.setTime(9))
    .map(({ page, day }) => page.path + (day - 0));
  expect([await paths.collect(), take()]).toEqual([
    [9, 10, 11, 12],
    ['0', '1', '2', '3'],
  ]);
});

test('columns may be stored in another way in each batch', async () => {
  const sc = await newContext();
  const ofKind = (kind, n) => [n % 100, -n, n * 1000, n / 8, `text ${n}`, 'same', n % 2 === 0][kind % 7];
  const recordOf = (n) => ({ ...upTo(12).map((k) => ofKind(n >> (10 + (k % 4)), n + k)), day: new Date(n) });
  const stored = sc.range(0, 40_000, 1, 1).map(recordOf).persist('MEMORY_ONLY_SER');
  await stored.count();
  const records = upTo(40_000).map(recordOf);
  const textOf = (r) => [r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7], r[8], r[9], r.day - 1].join();
  const isWanted = ({ day }) => day < 3000 || (day - 0) % 700 === 0;
  expect(await stored.map(textOf).collect()).toEqual(records.map(textOf));
  expect(await stored.filter(isWanted).collect()).toEqual(records.filter(isWanted));
});

test('a date is still a date, wherever a function does more than compare it', async () => {
  const sc = await newContext();
  const days = sc.range(0, 4, 1, 1).map(order).persist('MEMORY_ONLY_SER');
  await days.count();
  const rows = upTo(4)
    .map(order)
    .map(({ note, day }) => `${note},${day.toISOString()}`);
  const inFile = sc.csvFile(newFolder({ 'days.csv': ['note,day', ...rows].join('\n') }), { columns: { day: 'date' } });
  const since = new Date(2);
  const invalid = new Date(Number.NaN);
  const shifted = Object.assign(new Date(2), { valueOf: () => 1 });
  for (const fn of [
    ({ day }) => [day >= since, day - since, day < invalid, day > shifted],
    ({ day }) => [day >= since, since + 1, day + 1],
    ({ day }) => [day < since, typeof since, day === since],
    ({ note, day }) => [note < since, `${+day}` < since, { since }],
  ])
    for (const rdd of [days, inFile]) expect(await rdd.map(fn).collect()).toStrictEqual(upTo(4).map(order).map(fn));
});

test('toDebugString says which fields a stage reads, or what makes it read whole records', async () => {
  const sc = await newContext({ executors: 'inline' });
  const readsOf = (rdd) =>
    rdd
      .toDebugString()
      .match(/(?<=Reads: ).*/)?.[0]
      .replace(/ at columns\.test\.ts:\d+/, '');
  const orders = sc.range(0, 4).map(order).persist('DISK_ONLY');
  const pathOf = ({ page }) => page.path;
  const file = sc.jsonLines(newFolder({ 'orders.jsonl': JSON.stringify(order(1)) }));
  const objects = sc.range(0, 4).map(order).cache();
  const cases = [
    [orders.filter((each) => each.id > 1).map((each) => pathOf(each)), 'id, page.path'],
    [orders.keyBy(pathOf).mapValues((each) => each['the note']), '["the note"], page.path'],
    [orders.map(() => 1), 'no field'],
    [orders.filter(({ id }) => id > 1), 'id, then whole records, for what comes after filter'],
    [orders.map((each) => ({ ...each })), 'whole records, because the function of map spreads it'],
    [
      orders.map((each) => JSON.stringify(each)),
      'whole records, because the function of map passes it to JSON.stringify',
    ],
    [
      orders.filter((each) => each.id++).map(pathOf),
      'whole records, because the function of filter changes its field id',
    ],
    [orders, undefined],
    [file.filter(({ id }) => id > 1).map(pathOf), 'id, page'],
    [file.filter(({ id }) => id > 1), 'whole records, for what comes after filter'],
    [objects.map(pathOf), 'page.path'],
    [objects.map((each) => ({ ...each })), undefined],
  ];
  expect(cases.map(([rdd]) => readsOf(rdd))).toEqual(cases.map(([, reads]) => reads));
});
