import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { DeleteObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { checkpointer, diskStore, taskContext } from 'afterglow-rdd';
import { s3Store } from 'afterglow-rdd/s3';
import { testCheckpointer } from 'afterglow-rdd/testkit';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { killAll, newContext } from '../support/context.mjs';
import { newFolder, newJournal } from '../support/files.mjs';
import { startS3 } from '../support/servers.mjs';
import { failureOf, upTo } from '../support/values.mjs';

const s3 = await startS3();
afterAll(() => s3.stop());

const places = {
  async 'a folder'() {
    const dir = newFolder();
    return {
      store: diskStore({ dir, durable: true }),
      put: (key, text) => writeFileSync(`${dir}/${key}`, text),
      remove: (key) => rmSync(`${dir}/${key}`),
    };
  },
  async S3() {
    const Bucket = await s3.createBucket();
    return {
      store: s3Store({ bucket: Bucket, client: s3.client }),
      put: (Key, Body) => s3.sdk.send(new PutObjectCommand({ Bucket, Key, Body })),
      remove: (Key) => s3.sdk.send(new DeleteObjectCommand({ Bucket, Key })),
    };
  },
};

async function partitionKeys(store, location) {
  const opened = await checkpointer(store).open({ appId: 'test', executorId: 'driver' });
  return (await opened.load(location).finally(() => opened.close())).partitions.map(({ key }) => key);
}

describe.each(Object.keys(places))('on %s', (where) => {
  async function setUp() {
    const place = await places[where]();
    return { ...place, ...newJournal(), start: () => newContext({ checkpointer: checkpointer(place.store) }) };
  }

  test('each partition is computed once: fresh, cached, already used, as an ancestor and after take', async () => {
    const { start, note, take } = await setUp();
    const sc = await start();
    const numbers = () => sc.range(0, 8, 1, 4).map(note);
    const used = numbers().cache();
    const cases = [
      [numbers(), (rdd) => rdd.checkpoint().count()],
      [numbers(), (rdd) => rdd.cache().checkpoint().count()],
      [used, async (rdd) => (await rdd.count()) && rdd.checkpoint().count()],
      [
        numbers(),
        (rdd) =>
          rdd
            .checkpoint()
            .groupBy((n) => n % 2)
            .count(),
      ],
      [numbers(), (rdd) => rdd.checkpoint().take(1)],
      [numbers(), (rdd) => Promise.all([rdd.checkpoint().count(), rdd.zip(rdd).count()])],
    ];
    for (const [rdd, act] of cases) {
      await act(rdd);
      expect([rdd.isCheckpointed(), await rdd.collect(), take()]).toEqual([true, upTo(8), upTo(8).map(String)]);
    }
  });

  test('once committed, the lineage is gone and the partitioner is kept, also for another application', async () => {
    class Word {
      constructor(text) {
        this.text = text;
      }
      shout() {
        return this.text.toUpperCase();
      }
    }
    const { start } = await setUp();
    const sc = await start();
    const folder = newFolder({ 'words.txt': 'a\nb\nc\n' });
    const rdd = sc
      .textFile(folder)
      .map((text) => [text, new Word(text)])
      .partitionBy(3)
      .checkpoint();
    expect([rdd.isCheckpointed(), rdd.getCheckpointFile(), await rdd.count()]).toEqual([false, undefined, 3]);
    rmSync(folder, { recursive: true });
    await killAll(sc);
    expect(rdd.toDebugString()).toMatch(/^\(3\) .*\n \| {2}ReliableCheckpointRDD.*$/);

    const other = await start();
    for (const [context, saved] of [
      [sc, rdd],
      [other, other.checkpointFile(rdd.getCheckpointFile())],
    ]) {
      expect(
        await saved
          .join(saved)
          .mapValues(([word]) => word.shout())
          .lookup('b'),
      ).toEqual(['B']);
      expect(context.getJobs().at(-1).stages).toHaveLength(1);
    }
  });

  test('a missing or damaged partition is an error that names it, and stray files are ignored', async () => {
    const { start, store, put, remove } = await setUp();
    const rdd = (await start()).range(0, 30, 1, 3).checkpoint();
    await rdd.count();
    const keys = await partitionKeys(store, rdd.getCheckpointFile());
    await put(`${keys[0]}-stray`, 'junk');
    expect(await rdd.count()).toBe(30);
    for (const damage of [() => put(keys[1], 'junk'), () => remove(keys[1])]) {
      await damage();
      expect(await failureOf(rdd.count())).toMatchObject({
        code: 'CHECKPOINT_DAMAGED',
        message: expect.stringContaining('Partition 1 '),
      });
    }
  });

  test('a named checkpoint recomputes a damaged partition, even one that its action does not read', async () => {
    const { start, store, put, note, take } = await setUp();
    const build = (sc) => sc.range(0, 3, 1, 3).map(note).checkpoint({ name: 'Numbers 1' });
    const first = build(await start());
    await first.count();
    take();
    await put((await partitionKeys(store, first.getCheckpointFile()))[2], 'junk');
    const second = build(await start());
    expect([await second.first(), take(), await second.collect()]).toEqual([0, ['2'], [0, 1, 2]]);
  });

  test('partitions from two runs of a shuffle that differed are never combined', async () => {
    const { start, store, remove } = await setUp();
    const build = (sc) =>
      sc
        .range(0, 300, 1, 3)
        .keyBy(() => Math.random())
        .partitionBy(3)
        .values()
        .checkpoint({ name: 'scattered' });
    const first = build(await start());
    const records = await first.collect();
    expect(await build(await start()).collect()).toEqual(records);
    await remove((await partitionKeys(store, first.getCheckpointFile()))[1]);
    expect((await build(await start()).collect()).sort((a, b) => a - b)).toEqual(upTo(300));
  });

  test("a failed write fails the action with the store's error, and the action can be tried again", async () => {
    const { store } = await setUp();
    const fault = `${newFolder({ fault: '' })}/fault`;
    const open = async (site) => {
      const opened = await store.open(site);
      const put = opened.put.bind(opened);
      return Object.assign(opened, {
        put: (...values) => (existsSync(fault) ? Promise.reject(new Error('quota exceeded')) : put(...values)),
      });
    };
    const rdd = (await newContext({ checkpointer: checkpointer({ ...store, open }) })).range(0, 4).checkpoint();
    await expect(rdd.count()).rejects.toThrow('quota exceeded');
    expect(rdd.isCheckpointed()).toBe(false);
    rmSync(fault);
    expect([await rdd.count(), rdd.isCheckpointed()]).toEqual([4, true]);
  });
});

describe('the checkpointer on S3', async () => {
  testCheckpointer(test, checkpointer(s3Store({ bucket: await s3.createBucket(), client: s3.client })));
});

test('a checkpoint holds nothing from an attempt that failed halfway', async () => {
  const sc = await newContext();
  await sc.setCheckpointDir(newFolder());
  const rdd = sc
    .range(0, 10_000, 1, 2)
    .map((n) => (n % 5000 === 4000 && taskContext().attempt === 0 ? JSON.parse('{') : taskContext().attempt))
    .checkpoint();
  await rdd.count();
  expect([...(await sc.checkpointFile(rdd.getCheckpointFile()).countByValue())]).toEqual([[1, 10_000]]);
});

test('partitions with equal input each keep their own result in a named checkpoint', async () => {
  const folder = newFolder();
  const run = async () => {
    const sc = await newContext();
    await sc.setCheckpointDir(folder);
    return sc
      .parallelize(['same', 'same', 'same'])
      .map(() => Math.random())
      .checkpoint({ name: 'draws' })
      .collect();
  };
  expect(await run()).toEqual(await run());
});

test('a job never mixes a checkpoint with newer content of the files that it was made from', async () => {
  const sc = await newContext();
  const file = `${newFolder({ file: 'old' })}/file`;
  await sc.setCheckpointDir(newFolder());
  const lines = sc.textFile(file);
  const saved = lines.map(String).checkpoint();
  expect(await saved.zip(lines).collect()).toEqual([['old', 'old']]);
  writeFileSync(file, 'newer');
  expect([await saved.collect(), await lines.collect()]).toEqual([['old'], ['newer']]);
  await expect(saved.zip(lines).collect()).rejects.toMatchObject({ code: 'INPUT_CHANGED' });
});

test('the level of a local checkpoint may change until the next action', async () => {
  const sc = await newContext();
  await sc.range(0, 4).localCheckpoint().persist('DISK_ONLY').count();
  expect(sc.getExecutorStorageStatus().map(({ memUsed }) => memUsed)).toEqual([0, 0]);
});

test('setCheckpointDir takes a folder or an s3:// URL', async () => {
  for (const [name, value] of Object.entries(s3.env)) vi.stubEnv(name, value);
  const sc = await newContext();
  for (const location of [`${newFolder()}/new`, `s3://${await s3.createBucket()}/some/prefix`]) {
    await sc.setCheckpointDir(location);
    const rdd = sc.range(0, 5).checkpoint();
    await rdd.count();
    expect(rdd.getCheckpointFile()).toContain(location);
    expect(await sc.checkpointFile(rdd.getCheckpointFile()).sum()).toBe(10);
  }
  vi.unstubAllEnvs();
});

test('no location, an unwritable one, a name that would leave its folder and an unknown checkpoint are clear errors', async () => {
  const sc = await newContext();
  const folder = newFolder({ file: '' });
  expect(() => sc.range(0, 1).checkpoint()).toThrow('setCheckpointDir');
  await expect(sc.setCheckpointDir(`${folder}/file/below`)).rejects.toMatchObject({ code: 'STORE_REFUSED' });
  await sc.setCheckpointDir(folder);
  for (const name of ['../outside', 'a/b', '', '.hidden'])
    expect(() => sc.range(0, 1).checkpoint({ name })).toThrow('not a path');
  await expect(sc.checkpointFile(`${folder}/nothing`).count()).rejects.toMatchObject({ code: 'CHECKPOINT_NOT_FOUND' });
});
