// The example knows only the contract: it stages inside the output's folder, and lists every file.
import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { jsonLines } from 'afterglow-rdd';
import { expect, test } from 'vitest';
import { shareFiles } from '../../examples/custom-file-system.mjs';
import { newContext } from '../support/context.mjs';
import { filesIn, newFolder, writeFiles } from '../support/files.mjs';

async function setUp({ executors = 'inline' as string | number, change = (_files) => ({}) } = {}) {
  const root = newFolder();
  const backend = shareFiles(root);
  const open = () => ({ ...backend.open(), ...change(backend.open()) });
  const sc = await newContext({ executors, fileSystems: { share: { name: 'share', open } } });
  return {
    sc,
    root,
    names: () => filesIn(root).map((path) => relative(root, path)),
  };
}

test('threads save, replace and read a folder, and leave nothing staged', async () => {
  const { sc, names } = await setUp({ executors: 2 });
  await sc.parallelize(['a', 'b', 'c'], 3).saveAsTextFile('share://out');
  await expect(sc.parallelize(['d']).saveAsTextFile('share://out')).rejects.toMatchObject({ code: 'OUTPUT_EXISTS' });
  await sc.parallelize(['e', 'f'], 2).saveAsTextFile('share://out', { overwrite: true });
  expect(await sc.textFile('share://out').collect()).toEqual(['e', 'f']);
  expect(names()).toEqual(['out/_SUCCESS', 'out/part-00000', 'out/part-00001']);
});

test('partitions are replaced one by one', async () => {
  const { sc } = await setUp();
  const save = (records) =>
    sc.parallelize(records, 1).saveAsJsonLines('share://out', { partitionBy: 'day', overwrite: 'partitions' });
  await save(['mon', 'tue'].map((day) => ({ day, run: 1 })));
  await save([{ day: 'tue', run: 2 }]);
  expect(await sc.read('share://out', jsonLines()).collect()).toEqual([
    { day: 'mon', run: 1 },
    { day: 'tue', run: 2 },
  ]);
});

test('a single file is saved, and an empty part of CSV is given its header', async () => {
  const { sc, root } = await setUp();
  const records = sc.range(0, 2, 1, 2).flatMap((n) => (n === 0 ? [] : [{ n }]));
  await records.saveAsCsvFile('share://one.csv', { single: true });
  await records.saveAsCsvFile('share://parts');
  expect(readFileSync(join(root, 'one.csv'), 'utf8')).toBe('n\n1\n');
  expect(readFileSync(join(root, 'parts/part-00000.csv'), 'utf8')).toBe('n\n');
});

test('a file system may keep files of its own in staging', async () => {
  const change = (files) => ({
    async beginOutput(folder) {
      const output = await files.beginOutput(folder);
      await files.writeOutput(output, 'lease', []);
      return output;
    },
  });
  const { sc, names } = await setUp({ change });
  await sc.parallelize(['a'], 1).saveAsTextFile('share://out');
  expect(names()).toEqual(['out/_SUCCESS', 'out/part-00000']);
});

test.each(['_staging', '_day=1.tmp'])('what a crashed job left in %s is not read, and stops no save', async (name) => {
  const root = newFolder();
  const crashing = {
    beginOutput: async (folder) => ({ folder, staging: `${folder}/${name}` }),
    commitOutput: () => Promise.reject(new Error('crashed')),
    abortOutput: async () => {},
  };
  const backends = {
    share: shareFiles(root),
    crashing: { name: 'crashing', open: () => ({ ...shareFiles(root).open(), ...crashing }) },
  };
  const sc = await newContext({ executors: 'inline', fileSystems: backends });
  await expect(sc.parallelize(['lost'], 1).saveAsTextFile('crashing://out')).rejects.toThrow('crashed');
  expect(filesIn(root)).toHaveLength(2);

  await expect(sc.textFile('share://out').count()).rejects.toMatchObject({ code: 'INPUT_NOT_FOUND' });
  await sc.parallelize(['kept'], 1).saveAsTextFile('share://out');
  expect(await sc.textFile('share://out').collect()).toEqual(['kept']);
  expect(filesIn(root)).toHaveLength(2);
});

test("the user's hidden files are not taken for staged ones", async () => {
  const { sc, root, names } = await setUp();
  writeFiles(root, { 'out/_notes/2026-01-31': 'mine' });
  await expect(sc.parallelize(['a']).saveAsTextFile('share://out', { overwrite: true })).rejects.toThrow(
    'would be lost',
  );
  expect(names()).toEqual(['out/_notes/2026-01-31']);
});
