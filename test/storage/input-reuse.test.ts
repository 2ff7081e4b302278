import fs, { appendFileSync, cpSync, symlinkSync, utimesSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { csv } from 'afterglow-rdd';
import { redisStore } from 'afterglow-rdd/redis';
import { s3Files } from 'afterglow-rdd/s3';
import { expect, onTestFinished, test, vi } from 'vitest';
import { applications } from '../support/applications.mjs';
import { filesIn, flipByte, newFolder, newJournal, writeFiles } from '../support/files.mjs';
import { startRedis, startS3 } from '../support/servers.mjs';

const saved = (rdd) => rdd.checkpoint({ name: 'job' });

/** The files below `folder` that this process opens from now on. */
function watchOpens(folder) {
  const spy = vi.spyOn(fs, 'openSync');
  syncBuiltinESMExports();
  onTestFinished(() => {
    spy.mockRestore();
    syncBuiltinESMExports();
  });
  return () =>
    [...new Set(spy.mock.calls.splice(0).map(([path]) => `${path}`))].filter((path) => path.startsWith(folder));
}

test('a copy, a link or a new name of the input recomputes nothing, unless the path is in the records', async () => {
  const { note, take } = newJournal();
  const start = applications();
  const [folder, other] = [newFolder({ 'a.csv': 'id\n1\n' }), newFolder()];
  cpSync(join(folder, 'a.csv'), join(other, 'copy/b.csv'));
  symlinkSync(folder, join(other, 'link'));
  const base = csv();
  const readers = {
    text: (sc, path) => sc.textFile(path),
    csv: (sc, path) => sc.csvFile(path),
    bytes: (sc, path) => sc.read(path, { name: 'size', read: (file) => [[file.size]] }),
    wrapped: (sc, path) => sc.read(path, { ...base, read: (file, split, context) => base.read(file, split, context) }),
    whole: (sc, path) => sc.wholeTextFiles(path),
    named: (sc, path) => sc.read(path, { name: 'named', read: (file) => [[file].map((each) => each.path)] }),
  };
  for (const path of [folder, join(other, 'copy'), join(other, 'link')]) {
    const sc = await start();
    for (const [name, read] of Object.entries(readers))
      await read(sc, path)
        .glom()
        .map(() => note(name))
        .checkpoint({ name })
        .count();
    expect(take()).toEqual(path === folder ? Object.keys(readers).sort() : ['named', 'whole']);
  }
});

test('a file is not opened again until it is touched, and a change that keeps its size and time is seen', async () => {
  const start = applications();
  const folder = newFolder({ a: '1\n', b: '2\n' });
  const run = async () => saved((await start()).textFile(folder, 4)).collect();
  const keepTime = () => utimesSync(join(folder, 'b'), 1e9, 1e9);
  keepTime();
  await run();
  const opened = watchOpens(folder);
  expect([await run(), opened()]).toEqual([['1', '2'], []]);
  writeFiles(folder, { b: '3\n' });
  keepTime();
  expect([await run(), opened()]).toEqual([['1', '3'], [join(folder, 'b')]]);

  // Notes only save reading.
  flipByte(filesIn(start.saved).find((path) => path.includes('notes')));
  expect([await run(), opened().length]).toEqual([['1', '3'], 2]);
});

test('records that were cached before their file changed are not stored as the new content', async () => {
  const start = applications();
  const folder = newFolder({ a: '1\n' });
  utimesSync(join(folder, 'a'), 1e9, 1e9);
  const lines = (await start()).textFile(folder).cache();
  await lines.count();
  writeFiles(folder, { a: '2\n' });
  utimesSync(join(folder, 'a'), 1e9, 1e9);
  expect(await saved(lines.map(Number)).collect()).toEqual([1]);
  expect(await saved((await start()).textFile(folder).map(Number)).collect()).toEqual([2]);
});

test.each([
  ['textFile', '', (n) => `line ${n}\r\n`],
  ['jsonLines', '', (n) => `{"n":${n}}\n`],
  ['csvFile', 'n,text\n', (n) => `${n},"a\nb"\n`],
])('with splitBytes, a file that grows costs %s its tail', async (reader, header, line) => {
  const { note, take } = newJournal();
  const start = applications();
  const lines = (from, to) => Array.from({ length: to - from }, (_, n) => line(from + n)).join('');
  const folder = newFolder({ log: header + lines(100, 200) });
  const run = async () => {
    const sc = await start();
    const records = await saved(
      sc[reader](folder, { splitBytes: 100 }).map((record) => (note(1) ? record : 0)),
    ).collect();
    expect(records).toEqual(await sc[reader](folder).collect());
    return take().length;
  };
  expect(await run()).toBe(100);
  appendFileSync(join(folder, 'log'), lines(200, 220));
  expect(await run()).toBeLessThanOrEqual(20 + 20);
});

test('splitBytes is refused where it cannot work', async () => {
  const sc = await applications()();
  const folder = newFolder({ a: 'x'.repeat(1_000_001) });
  expect(() => sc.textFile(folder, { splitBytes: 0 })).toThrow(/splitBytes must be/);
  expect(() => sc.textFile(folder, { splitBytes: '1MiB', partitions: 2 })).toThrow(/Give only one of them/);
  expect(() => sc.wholeTextFiles(folder, { splitBytes: 9 })).toThrow(/no option "splitBytes"/);
  expect(() => sc.read(folder, { name: 'whole', read: () => [] }, { splitBytes: 9 })).toThrow(/reads files whole/);
  await expect(sc.textFile(folder, { splitBytes: 1 }).count()).rejects.toThrow(/Raise splitBytes/);
});

test('defaultParallelism stands for the cores, and a run that misses because of it says so', async () => {
  const start = applications();
  const folder = newFolder({ a: 'x\n'.repeat(1_500_000) });
  const [first, second] = [await start({ defaultParallelism: 2 }), await start({ defaultParallelism: 3 })];
  for (const sc of [first, second]) {
    const rdds = [sc.range(0, 9), sc.parallelize([...'abcdefghi']), sc.textFile(folder).filter(() => false)];
    for (const [index, rdd] of rdds.entries()) {
      expect(await rdd.getNumPartitions()).toBe(sc.defaultParallelism);
      await rdd.checkpoint({ name: `job ${index}` }).count();
    }
  }
  const hint = expect.stringMatching(/split for 3 cores instead of 2 .*defaultParallelism: 2/);
  expect(second.warnings.map(({ message }) => message)).toEqual([hint, hint, hint]);
  await expect(start({ defaultParallelism: 0 })).rejects.toThrow(/defaultParallelism must be/);
});

test('on S3 an object counts by its ETag, wherever it lies', async () => {
  const s3 = await startS3();
  onTestFinished(() => s3.stop());
  const bucket = `s3://${await s3.createBucket()}`;
  const start = applications({ fileSystems: { s3: s3Files({ client: s3.client }) } });
  const reusedAfterSaving = async (folder, lines) => {
    const sc = await start();
    await sc.parallelize(lines, 1).saveAsTextFile(`${bucket}/${folder}`, { overwrite: true });
    const rdd = saved(sc.textFile(`${bucket}/${folder}`));
    const [{ reused }] = await rdd.explainReuse();
    expect(await rdd.collect()).toEqual(lines);
    return reused;
  };
  expect([
    await reusedAfterSaving('a', ['1']),
    await reusedAfterSaving('b', ['1']),
    await reusedAfterSaving('b', ['2']),
  ]).toEqual([0, 1, 0]);
});

test('explainReuse says what a run would reuse and why not the rest, and runs and stores nothing', async () => {
  const { note, take } = newJournal();
  const redis = await startRedis({ private: true });
  onTestFinished(() => redis.stop());
  const start = applications({ stores: { offHeap: redisStore({ url: redis.url }) } });
  const folder = newFolder({ a: '1\n', b: '2\n' });
  const job = async (rate) => {
    const lines = (await start()).textFile(folder).map(note).persist('OFF_HEAP', { name: 'lines' });
    return saved(lines.map((line) => [line, line * rate]).reduceByKey((a, b) => a + b, 3));
  };
  const report = (lines, totals) => [
    { name: 'lines', partitions: 2, reused: 2, reasons: [], ...lines },
    { name: 'job', partitions: 3, reused: 3, reasons: [], ...totals },
  ];
  const none = (reason) => ({ reused: 0, reasons: [expect.stringMatching(reason)] });

  const first = await job(2);
  expect(await first.explainReuse()).toEqual(report(none(/nothing is stored/), none(/nothing is stored/)));
  expect([take(), filesIn(start.saved)]).toEqual([[], []]);
  await first.count();
  expect(await first.explainReuse()).toEqual(report().slice(1));
  take();
  const files = filesIn(start.saved);
  expect(await (await job(2)).explainReuse()).toEqual(report());
  expect(await (await job(3)).explainReuse()).toEqual(report({}, none(/captured value .*\(the variable rate\)$/)));
  writeFiles(folder, { b: '3\n' });
  const changed = none(`^the input changed \\(${join(folder, 'b')}\\)$`);
  expect(await (await job(2)).explainReuse()).toEqual(report({ ...changed, reused: 1 }, changed));
  expect([take(), filesIn(start.saved)]).toEqual([[], files]);
});
