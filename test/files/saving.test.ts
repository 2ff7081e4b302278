import fs, { mkdirSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { createContext, taskContext } from 'afterglow-rdd';
import { s3Files } from 'afterglow-rdd/s3';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { newFolder } from '../support/files.mjs';
import { failWith, intercept } from '../support/intercept.mjs';
import { placesOn } from '../support/places.mjs';
import { startS3 } from '../support/servers.mjs';
import { failureOf, upTo } from '../support/values.mjs';

const s3 = await startS3();
const files = s3Files({ client: s3.client });
const sc = await createContext({ executors: 2, fileSystems: { s3: files } });
afterAll(() => sc.stop().then(() => s3.stop()));

const places = placesOn(s3);

describe.each(Object.keys(places))('in %s', (where) => {
  test('output appears whole with its marker, whatever attempts failed, and reads back', async () => {
    const { root, names } = await places[where]();
    const flaky = sc
      .range(0, 5000, 1, 2)
      .map((n) => (n === 4000 && taskContext().attempt === 0 ? JSON.parse('{') : { n: `${n}`, note: 'a\n"b"' }));
    await flaky.saveAsCsvFile(`${root}/out`);
    expect((await names()).sort()).toEqual(['out/_SUCCESS', 'out/part-00000.csv', 'out/part-00001.csv']);
    expect(await sc.csvFile(`${root}/out/part-*`, 7).collect()).toEqual(
      upTo(5000).map((n) => ({ n: `${n}`, note: 'a\n"b"' })),
    );
  });

  test('earlier output is refused, kept if the job fails, and replaced whole by overwrite', async () => {
    const { root, names } = await places[where]();
    const out = `${root}/out`;
    await sc.range(0, 3, 1, 3).saveAsTextFile(out);
    await expect(sc.range(0, 1).saveAsTextFile(out)).rejects.toThrow('overwrite');
    await expect(
      sc
        .range(0, 1)
        .map(() => JSON.parse('{'))
        .saveAsTextFile(out, { overwrite: true }),
    ).rejects.toThrow('SyntaxError');
    expect([await sc.textFile(out).collect(), (await names()).length]).toEqual([['0', '1', '2'], 4]);
    await sc.parallelize([{ a: 1 }]).saveAsJsonLines(out, { overwrite: true, compression: 'gzip' });
    expect([await sc.jsonLines(out).collect(), (await names()).sort()]).toEqual([
      [{ a: 1 }],
      ['out/_SUCCESS', 'out/part-00000.jsonl.gz'],
    ]);
  });

  test("overwrite refuses a folder that holds the job's input, or files that are not saved output", async () => {
    const { root, put } = await places[where]();
    const out = `${root}/out`;
    await sc.range(0, 3).saveAsTextFile(out);
    await expect(sc.textFile(out).saveAsTextFile(out, { overwrite: true })).rejects.toThrow('input to this job');
    await put('out/thesis.docx', 'years of work');
    await expect(sc.range(0, 1).saveAsTextFile(out, { overwrite: true })).rejects.toThrow('thesis.docx');
    await expect(sc.range(0, 1).saveAsTextFile(`${out}/thesis.docx`, { overwrite: true })).rejects.toThrow(
      'it is a file',
    );
  });

  test('a file that is replaced after something was stored from it is an error, not a mix', async () => {
    const { root, put } = await places[where]();
    await put('log.txt', 'old 1\nold 2\n');
    const rdd = sc.textFile(`${root}/log.txt`, 2).cache();
    await rdd.first();
    await put('log.txt', 'new 1\nnew 22\n');
    expect((await failureOf(rdd.collect())).code).toBe('INPUT_CHANGED');
  });
});

test.each([
  ['saveAsTextFile', 'two\nlines', /line break/],
  ['saveAsTextFile', { a: 1 }, /not text/],
  ['saveAsTextFile', '\ud800', /surrogate/],
  ['saveAsJsonLines', { list: [Number.NaN] }, /record\.list\[0\].*NaN/],
  ['saveAsJsonLines', { table: new Map() }, /record\.table/],
  ['saveAsJsonLines', [undefined], /undefined/],
  ['saveAsCsvFile', { nested: {} }, /cell cannot hold/],
  ['saveAsCsvFile', 'bare', /cannot be a row/],
])('%s refuses %o, and leaves nothing behind', async (method, record, message) => {
  const folder = newFolder();
  await expect(sc.parallelize([record])[method](`${folder}/out`)).rejects.toThrow(message);
  expect(readdirSync(folder)).toEqual([]);
});

test('a private folder stays private', async () => {
  const out = `${newFolder()}/out`;
  mkdirSync(out, { mode: 0o700 });
  await sc.range(0, 3).saveAsTextFile(out);
  expect(statSync(out).mode & 0o777).toBe(0o700);
});

test('the working folder is refused, since output would take its place', async () => {
  const folder = realpathSync(newFolder());
  const cwd = vi.spyOn(process, 'cwd').mockReturnValue(folder);
  onTestFinished(() => cwd.mockRestore());
  await expect(sc.range(0, 3).saveAsTextFile(folder)).rejects.toThrow('working folder');
});

test('a mount point is refused before the job runs, and a folder inside it is not', async () => {
  const volume = realpathSync(newFolder());
  const stat = fs.statSync;
  const mounted = vi.spyOn(fs, 'statSync').mockImplementation((path, options) => {
    const stats = stat(path, options);
    return stats && `${path}`.startsWith(volume) ? Object.assign(stats, { dev: -1 }) : stats;
  });
  syncBuiltinESMExports();
  onTestFinished(() => {
    mounted.mockRestore();
    syncBuiltinESMExports();
  });
  await expect(sc.range(0, 3).saveAsTextFile(volume)).rejects.toThrow(/mount point.*inside it/);
  expect(sc.getJobs().at(-1).stages).toEqual([]);
  await sc.range(0, 3).saveAsTextFile(`${volume}/out`);
  expect(await sc.textFile(`${volume}/out`).count()).toBe(3);
});

test('a bind mount from the same device is refused before the job runs', async () => {
  const out = `${realpathSync(newFolder())}/my out`;
  mkdirSync(out);
  const mounts = `36 27 0:32 /data ${out.replaceAll(' ', '\\040')} rw - ext4 /dev/vda rw\n`;
  intercept('readFileSync', (path) => (path === '/proc/self/mountinfo' ? mounts : undefined));
  await expect(sc.range(0, 3).saveAsTextFile(out)).rejects.toThrow(/mount point.*inside it/);
  expect(sc.getJobs().at(-1).stages).toEqual([]);
});

test('a folder that is not writable is refused before the job runs', async () => {
  const out = realpathSync(newFolder());
  intercept('accessSync', (path) => (path === out ? failWith('EACCES') : undefined));
  await expect(sc.range(0, 3).saveAsTextFile(out)).rejects.toThrow(/EACCES.*writable/);
  expect(sc.getJobs().at(-1).stages).toEqual([]);
});

describe('a folder that cannot be renamed, as one from a Docker image', () => {
  const OLD = { 'out/part-00000': 'old 0\n', 'out/part-00001': 'old 1\n', 'out/_SUCCESS': '' };
  const save = (out: string) => sc.parallelize(['new'], 1).saveAsTextFile(out, { overwrite: true });

  /** `states` gets what a reader would find in the folder before each rename. Those that `isBroken` picks fail. */
  function inImage(files: object, isBroken = (_from: string, _to: string) => false) {
    const root = realpathSync(newFolder(files));
    const out = `${root}/out`;
    mkdirSync(out, { recursive: true });
    const states: string[] = [];
    intercept('renameSync', (from, to) => {
      states.push(readdirSync(out).sort().join());
      if (from === out) failWith('EXDEV');
      if (isBroken(from, to)) failWith('EIO');
    });
    return { root, out, markedStates: () => new Set(states.filter((names) => names.includes('_SUCCESS'))) };
  }

  test.each([
    ['empty', {}, []],
    ['full of earlier output', OLD, ['_SUCCESS,part-00000,part-00001']],
  ])('is replaced when it is %s, and no marker stands beside partial output', async (_, files, marked) => {
    const { root, out, markedStates } = inImage(files);
    await save(out);
    expect(readdirSync(root, { recursive: true }).sort()).toEqual(['out', 'out/_SUCCESS', 'out/part-00000']);
    expect(await sc.textFile(out).collect()).toEqual(['new']);
    expect(markedStates()).toEqual(new Set(marked));
  });

  test.each(['/out/part-00001', '/new'])('keeps its earlier output if moving %s fails', async (broken) => {
    const { root, out, markedStates } = inImage(OLD, (from) => from.endsWith(broken));
    await expect(save(out)).rejects.toMatchObject({ code: 'OUTPUT_FAILED', message: expect.stringContaining('EIO') });
    expect(readdirSync(root, { recursive: true }).sort()).toEqual(['out', ...Object.keys(OLD).sort()]);
    expect(await sc.textFile(out).collect()).toEqual(['old 0', 'old 1']);
    expect(markedStates()).toEqual(new Set(['_SUCCESS,part-00000,part-00001']));
  });

  test('says where its earlier output is, if that cannot be put back', async () => {
    const { out } = inImage(OLD, (_, to) => /\/out(\/|$)/.test(to));
    const { message } = await failureOf(save(out));
    const [, aside] = /Move them back from (.*)\.$/.exec(message) ?? [];
    expect(await sc.textFile(aside).collect()).toEqual(['old 0', 'old 1']);
  });
});

test('parts with no header must agree on their columns', async () => {
  const out = `${newFolder()}/out`;
  const rdd = sc.parallelize(
    [
      { a: 1, b: 2 },
      { b: 4, a: 3 },
    ],
    3,
  );
  await expect(rdd.saveAsCsvFile(out, { header: false })).rejects.toThrow(/\["a","b"\].*\["b","a"\].*Pass columns/);
  await rdd.saveAsCsvFile(out, { header: false, columns: ['a', 'b'] });
  expect(await sc.textFile(out).collect()).toEqual(['1,2', '3,4']);
  await rdd.map(({ a, b }) => ({ b, a })).saveAsCsvFile(out, { header: false, overwrite: true });
  expect(await sc.textFile(out).collect()).toEqual(['2,1', '4,3']);
});

test('a field that is not among the columns is refused, and text cannot run as a formula', async () => {
  const out = `${newFolder()}/out`;
  const rdd = sc.parallelize([{ '=a': '=1+1' }, { '=a': -5, b: '@x' }, { '=a': '-5', b: new Date(0) }], 1);
  await expect(rdd.saveAsCsvFile(out)).rejects.toThrow(/"b".*columns/);
  await rdd.saveAsCsvFile(out, { columns: ['=a', 'b'] });
  expect(readFileSync(`${out}/part-00000.csv`, 'utf8')).toBe("'=a,b\n'=1+1,\n-5,'@x\n-5,1970-01-01T00:00:00.000Z\n");
});
