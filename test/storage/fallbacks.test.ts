// A later run never gets a result of onError from a named checkpoint or cache.
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { diskStore } from 'afterglow-rdd';
import { redisStore } from 'afterglow-rdd/redis';
import { afterAll, expect, test } from 'vitest';
import { newContext } from '../support/context.mjs';
import { newFolder, newJournal } from '../support/files.mjs';
import { startRedis } from '../support/servers.mjs';
import { upTo } from '../support/values.mjs';

const redis = await startRedis({ private: true });
afterAll(() => redis.stop());

const named = (rdd) => rdd.checkpoint({ name: 'kept' });
const afterAction = async (rdd) => {
  await rdd.count();
  return rdd;
};

test.each([
  ['a checkpoint of the step itself', named, 2],
  ['a checkpoint further on', (rdd) => named(rdd.filter(() => true)), 2],
  ['a named cache', (rdd) => rdd.persist('OFF_HEAP', { name: 'kept' }), 2],
  ['a checkpoint of what an earlier job cached', async (rdd) => named((await afterAction(rdd.cache())).map(Number)), 6],
  ['two checkpoints', async (rdd) => named((await afterAction(rdd.checkpoint({ name: 'first' }))).map(Number)), 2],
  ['a checkpoint after coalesce', (rdd) => named(rdd.coalesce(1)), 6],
  ['a checkpoint after a shuffle', (rdd) => named(rdd.repartition(4)), 6],
])('after a failed call, %s serves its own run and no other', async (_, store, paidAgain) => {
  const folder = newFolder({ outage: '' });
  const outage = join(folder, 'outage');
  const { note, take } = newJournal();
  const call = (n) => (note(n) === 3 && existsSync(outage) ? JSON.parse('') : n);
  const run = async () => {
    const sc = await newContext({ stores: { offHeap: redisStore({ url: redis.url }) } });
    await sc.setCheckpointDir(folder);
    const rdd = await store(sc.range(0, 6, 1, 3).mapAsync(call, { onError: () => -1 }));
    const records = (await rdd.collect()).sort();
    expect((await rdd.collect()).sort()).toEqual(records);
    await sc.stop();
    return [records, take().length];
  };
  expect(await run()).toEqual([[-1, 0, 1, 2, 4, 5], 6]);
  rmSync(outage);
  expect(await run()).toEqual([upTo(6), paidAgain]);
  expect((await run())[0]).toEqual(upTo(6));
  expect(await redis.command('KEYS', '*shared*')).toEqual([]);
});

test.each([
  ['with a disk', {}],
  ['with a full one', { maxBytes: 1 }],
])('a large partition in which no call fails is stored whole and reused, %s', async (_, disk) => {
  const sc = await newContext({ stores: { disk: diskStore(disk) } });
  await sc.setCheckpointDir(newFolder());
  const { note, take } = newJournal();
  const call = (n) => `${note(n)}`.padEnd(20_000);
  const run = () =>
    named(sc.range(0, 200, 1, 1).mapAsync(call, { onError: String }))
      .map(Number)
      .collect();
  expect([await run(), await run(), take().length]).toEqual([upTo(200), upTo(200), 200]);
});

test("a memo's new version that a reused checkpoint hides is worth a warning", async () => {
  const sc = await newContext();
  await sc.setCheckpointDir(newFolder());
  const run = async (version) => {
    await named(
      sc
        .range(0, 2)
        .mapAsync(String, { memo: { name: 'm', version } })
        .map(Number),
    ).count();
    return sc.warnings.splice(0).filter(({ code }) => code !== 'REUSE');
  };
  expect([await run(1), await run(1)]).toEqual([[], []]);
  expect(await run(2)).toEqual([{ code: 'MEMO_VERSION_IGNORED', message: expect.stringMatching(/"m".*"kept"/) }]);
});

test('a later run names onError as a reason for computing a partition again', async () => {
  const folder = newFolder();
  const run = async () => {
    const sc = await newContext();
    await sc.setCheckpointDir(folder);
    const call = (n) => (n === 3 ? JSON.parse('') : n);
    await named(sc.range(0, 6, 1, 3).mapAsync(call, { onError: () => -1 })).count();
    await sc.stop();
    return sc.warnings.map(({ message }) => message);
  };
  await run();
  expect(await run()).toEqual([
    expect.stringMatching(/reused 2 of 3 partitions; computing 1 because .*had failed calls/),
  ]);
});
