import fs, { chmodSync, readdirSync, readFileSync, realpathSync, renameSync, statSync, symlinkSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { createContext as createCoreContext } from '@afterglow/core';
import { createContext, csv, jsonLines, taskContext, text } from 'afterglow-rdd';
import { s3Files } from 'afterglow-rdd/s3';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { lastTasks, newContext, total } from '../support/context.mjs';
import { newFolder, newJournal } from '../support/files.mjs';
import { failWith, intercept } from '../support/intercept.mjs';
import { placesOn } from '../support/places.mjs';
import { startS3 } from '../support/servers.mjs';
import { upTo } from '../support/values.mjs';

const s3 = await startS3({ private: true });
const files = s3Files({ client: s3.client });
const sc = await createContext({ executors: 2, fileSystems: { s3: files }, onWarning() {} });
afterAll(() => sc.stop().then(() => s3.stop()));

const places = placesOn(s3);
const BY_DAY = { partitionBy: ['day'] };
const SOME_DAYS = { ...BY_DAY, overwrite: 'partitions' };
const days = (...pairs) => sc.parallelize(pairs, 1).map(([day, n]) => ({ day, n }));
const failing = (rdd) => rdd.union(sc.range(0, 1, 1, 1).map(() => JSON.parse('{')));
const readDays = (path) =>
  sc
    .read(path, jsonLines())
    .map(({ day, n }) => `${day}${n}`)
    .collect();

describe.each(Object.keys(places))('in %s', (where) => {
  test('partitionBy writes a folder for each value, whatever attempts failed, and sc.read puts the fields back', async () => {
    const { root, names } = await places[where]();
    const out = `${root}/out`;
    await sc
      .range(0, 3000, 1, 2)
      .map((n) => (n === 2900 && taskContext().attempt === 0 ? JSON.parse('{') : { year: 2026, n, odd: n % 2 === 1 }))
      .saveAsCsvFile(out, { partitionBy: ['year', 'odd'], columns: ['year', 'n', 'odd'], compression: 'gzip' });
    expect(await names()).toEqual([
      'out/_SUCCESS',
      ...['false', 'true'].flatMap((odd) => [0, 1].map((part) => `out/year=2026/odd=${odd}/part-0000${part}.csv.gz`)),
    ]);
    const expected = [0, 1].flatMap((odd) =>
      upTo(1500).map((n) => ({ n: `${2 * n + odd}`, year: '2026', odd: `${odd === 1}` })),
    );
    expect(await sc.read(out, csv()).collect()).toEqual(expected);
    expect(await sc.csvFile(out).first()).toEqual({ n: '0' });
  });

  test('no value escapes its folder or is taken for another', async () => {
    const { root, names } = await places[where]();
    const values = [
      '../../up',
      '..',
      '.',
      '/',
      'a\\b',
      'a=b',
      '%2F',
      '100%',
      '',
      ' ',
      'a+b é🐋',
      'x\ny\0',
      '*?[{',
      null,
    ];
    const records = [...values, '__HIVE_DEFAULT_PARTITION__'].map((value, n) => ({ n, '../.key': value }));
    await sc.parallelize(records, 1).saveAsJsonLines(`${root}/out`, { partitionBy: ['../.key'] });
    const parts = (await names()).filter((name) => name !== 'out/_SUCCESS');
    expect(parts).toEqual(records.map(() => expect.stringMatching(/^out\/%2E\.%2F\.key=[^/]*\/part-00000\.jsonl$/)));
    expect((await sc.read(`${root}/out`, jsonLines()).collect()).sort((a, b) => a.n - b.n)).toEqual(records);
  });

  test("overwrite: 'partitions' replaces the folders that the job wrote, and a failed job none", async () => {
    const { root, names, put } = await places[where]();
    const out = `${root}/out`;
    await days(['a', 1], ['b', 1])
      .union(days(['b', 2], ['bb', 2]))
      .saveAsJsonLines(out, SOME_DAYS);
    await put('out/_notes.txt', 'not ours');
    const before = await names();
    await expect(days(['c', 3]).saveAsJsonLines(out, BY_DAY)).rejects.toThrow('overwrite');
    await expect(failing(days(['b', 3])).saveAsJsonLines(out, SOME_DAYS)).rejects.toThrow('SyntaxError');
    await days().saveAsJsonLines(out, SOME_DAYS);
    expect([await readDays(out), await names()]).toEqual([['a1', 'b1', 'b2', 'bb2'], before]);

    await Promise.all(
      [
        ['b', 3],
        ['c', 3],
      ].map((pair) => days(pair).saveAsJsonLines(out, SOME_DAYS)),
    );
    expect(await readDays(out)).toEqual(['a1', 'b3', 'bb2', 'c3']);
    expect((await names()).filter((name) => !name.includes('day='))).toEqual(['out/_SUCCESS', 'out/_notes.txt']);
  });

  test('overwrite: true replaces all the folders', async () => {
    const { root, names } = await places[where]();
    await days(['a', 1], ['b', 1]).saveAsJsonLines(`${root}/out`, BY_DAY);
    await days(['c', 2]).saveAsJsonLines(`${root}/out`, { ...BY_DAY, overwrite: true });
    expect(await names()).toEqual(['out/_SUCCESS', 'out/day=c/part-00000.jsonl']);
    await days(['d', 3]).saveAsJsonLines(`${root}/out/day=d`);
    await expect(days().saveAsJsonLines(`${root}/out`, { overwrite: true })).rejects.toThrow('day=d/_SUCCESS');
  });

  test("overwrite: 'partitions' loses no input and no stray file, and mixes no layouts", async () => {
    const { root, put } = await places[where]();
    const out = `${root}/out`;
    await days(['a', 1], ['b', 1]).saveAsJsonLines(out, BY_DAY);
    const first = sc.read(`${out}/day=a`, jsonLines());
    await expect(first.saveAsJsonLines(out, SOME_DAYS)).rejects.toThrow(/day=a.*input to this job/);
    await first.map(({ n }) => ({ day: 'c', n })).saveAsJsonLines(out, SOME_DAYS);
    await expect(days(['a', 2]).saveAsJsonLines(out, { ...SOME_DAYS, partitionBy: ['n'] })).rejects.toThrow(
      'not partitioned by n',
    );
    await expect(days(['a', 2]).saveAsCsvFile(out, SOME_DAYS)).rejects.toThrow('another format');
    expect(sc.getJobs().at(-1).stages).toEqual([]);
    await put('out/day=b/_thesis.docx', 'years of work');
    await expect(days(['b', 2]).saveAsJsonLines(out, SOME_DAYS)).rejects.toThrow('_thesis.docx');
    await put('out/day=d%20e/part-00000.jsonl', '{"n":1}');
    await expect(days(['d e', 2]).saveAsJsonLines(out, SOME_DAYS)).rejects.toThrow('another spelling');
    expect(await readDays(out)).toEqual(['a1', 'b1', 'c1', 'd e1']);
  });

  test('single writes one file, in order and with one header, and computes each record once', async () => {
    const { root, names } = await places[where]();
    const { note, take } = newJournal();
    await sc
      .range(0, 6, 1, 4)
      .map((n) => ({ n: note(n), partition: taskContext().partition }))
      .saveAsCsvFile(`${root}/in/all.csv`, { single: true });
    expect(await names()).toEqual(['in/all.csv']);
    expect((await sc.textFile(`${root}/in/all.csv`).collect()).join(' ')).toBe('n,partition 0,0 1,1 2,1 3,2 4,3 5,3');
    expect([take().join(''), sc.getRDDStorageInfo()]).toEqual(['012345', []]);
  });

  test('a part of CSV with no records gets the header', async () => {
    const { root, names } = await places[where]();
    await sc.parallelize([{ a: 'x,y' }], 2).saveAsCsvFile(`${root}/out`);
    expect(await names()).toEqual(['out/_SUCCESS', 'out/part-00000.csv', 'out/part-00001.csv']);
    expect(await sc.textFile(`${root}/out`).collect()).toEqual(['"a"', 'a', '"x,y"']);
  });

  test('single replaces a file only with overwrite, after success, and never the input or a folder', async () => {
    const { root, names, put } = await places[where]();
    await put('in/a.txt', 'old\n');
    const path = `${root}/in/a.txt`;
    const replacing = { single: true, overwrite: true };
    const lines = sc.parallelize(['new']);
    await expect(lines.saveAsTextFile(path, { single: true })).rejects.toThrow('overwrite');
    await expect(failing(lines).saveAsTextFile(path, replacing)).rejects.toThrow('SyntaxError');
    await expect(sc.textFile(`${root}/in`).saveAsTextFile(path, replacing)).rejects.toThrow('input to this job');
    await expect(lines.saveAsTextFile(`${root}/in`, replacing)).rejects.toThrow('it is a folder');
    expect([await sc.textFile(path).collect(), await names()]).toEqual([['old'], ['in/a.txt']]);
    await lines.save(path, text(), replacing);
    expect([await sc.textFile(path).collect(), await names()]).toEqual([['new'], ['in/a.txt']]);
  });
});

test('a key that is too long for S3 leaves the old output', async () => {
  const out = `${(await places.S3()).root}/out`;
  await days(['a', 1]).saveAsJsonLines(out, BY_DAY);
  const record = Object.fromEntries(upTo(6).map((n) => [`f${n}`, 'x'.repeat(200)]));
  const options = { partitionBy: Object.keys(record).slice(1), overwrite: true };
  await expect(sc.parallelize([record]).saveAsJsonLines(out, options)).rejects.toThrow('1024 bytes');
  expect([await readDays(out), await sc.textFile(`${out}/_SUCCESS`).count()]).toEqual([['a1'], 0]);
});

test('folders that S3 failed to replace keep the marker away until they are saved again', async () => {
  const { root, names } = await places.S3();
  const out = `${root}/out`;
  await days(['b', 1])
    .union(days(['a', 1]))
    .saveAsJsonLines(out, BY_DAY);
  const client = await s3.limitedTo([
    { Effect: 'Allow', Action: ['s3:*'], Resource: ['arn:aws:s3:::*'] },
    { Effect: 'Deny', Action: ['s3:PutObject'], Resource: [`arn:aws:s3:::${out.slice(5)}/day=b/part-*`] },
  ]);
  const limited = await newContext({ executors: 'inline', fileSystems: { s3: s3Files({ client }) } });
  const both = ['a', 'b'].map((day) => ({ day, n: 2 }));
  await expect(limited.parallelize(both, 1).saveAsJsonLines(out, SOME_DAYS)).rejects.toThrow('mix old and new');
  await days(['c', 2]).saveAsJsonLines(out, SOME_DAYS);
  expect(await names()).not.toContain('out/_SUCCESS');
  await sc.parallelize(both, 1).saveAsJsonLines(out, SOME_DAYS);
  expect(await names()).toEqual(['out/_SUCCESS', ...[...'abc'].map((day) => `out/day=${day}/part-00000.jsonl`)]);
});

test('toJSON sees the fields that go to folders', async () => {
  const out = `${newFolder()}/out`;
  const labelled = days(['a', 1]).map((record) => ({
    ...record,
    toJSON() {
      return { day: this.day, label: `${this.day}${this.n}` };
    },
  }));
  await labelled.saveAsJsonLines(out, BY_DAY);
  expect(readFileSync(`${out}/day=a/part-00000.jsonl`, 'utf8')).toBe('{"label":"a1"}\n');
});

test('with no disk store, single still computes once, and a survey warns that it cannot', async () => {
  const warnings = [];
  const bare = await createCoreContext({ executors: 'inline', onWarning: ({ message }) => warnings.push(message) });
  onTestFinished(() => bare.stop());
  const { note, take } = newJournal();
  const rdd = bare.range(0, 2, 1, 2).map((n) => note(n));
  await rdd.saveAsTextFile(`${newFolder()}/one.txt`, { single: true });
  expect([take(), warnings]).toEqual([['0', '1'], []]);
  await rdd.save(`${newFolder()}/out`, { ...text(), survey: { summarize() {}, combine() {} } });
  expect(warnings).toEqual([expect.stringContaining('computed twice')]);
});

test('a file system without the optional methods refuses what needs them, and still takes partitionBy', async () => {
  const open = async () => {
    const { commitFolders: _, beginFile: __, ...released } = await files.open();
    return released;
  };
  const other = await newContext({ executors: 'inline', fileSystems: { s3: { name: 'older', open } } });
  const out = `${(await places.S3()).root}/out`;
  const rdd = other.parallelize([{ day: 'a', n: 1 }]);
  await expect(rdd.saveAsJsonLines(out, SOME_DAYS)).rejects.toThrow(/'partitions'.*file system/);
  await expect(rdd.saveAsJsonLines(out, { single: true })).rejects.toThrow(/single.*file system/);
  await rdd.saveAsJsonLines(out, BY_DAY);
  expect(await readDays(out)).toEqual(['a1']);
});

test('a thousand values spill under a small budget, keep their order, and have one file open at a time', async () => {
  const small = await newContext({ executors: 'inline', budget: '1MiB' });
  const out = `${newFolder()}/out`;
  const counting = {
    name: 'counting',
    async *write(batches, { describePart }) {
      globalThis.openParts = (globalThis.openParts ?? 0) + 1;
      for await (const batch of batches) yield Buffer.from(batch.map(({ n }) => `${n} `).join(''));
      describePart(globalThis.openParts--);
    },
    checkParts(counts) {
      if (counts.some((count) => count > 1)) throw new Error('Several files were open at once.');
    },
  };
  await small
    .range(0, 40_000, 1, 1)
    .map((n) => ({ key: n % 1000, n, padding: `${n}`.repeat(10) }))
    .save(out, counting, { partitionBy: ['key'] });
  expect(total(lastTasks(small), 'spilledBytes')).toBeGreaterThan(0);
  expect(readdirSync(out)).toHaveLength(1001);
  expect(readFileSync(`${out}/key=7/part-00000`, 'utf8')).toBe(
    upTo(40)
      .map((n) => `${1000 * n + 7} `)
      .join(''),
  );
});

test('values become text, a record may lack one, and text files get the one field that is left', async () => {
  const out = `${newFolder()}/out`;
  const values = [new Date('2026-03-01'), new Date('2026-03-01T10:30Z'), -1.5, 7n];
  const records = [...values.map((day) => ({ day, line: 'x' })), { line: 'y' }];
  await sc.parallelize(records, 1).saveAsTextFile(out, { partitionBy: 'day' });
  expect(readdirSync(out).sort()).toEqual([
    '_SUCCESS',
    ...['-1.5', '2026-03-01', '2026-03-01T10%3A30%3A00.000Z', '7', '__HIVE_DEFAULT_PARTITION__'].map((v) => `day=${v}`),
  ]);
  expect((await sc.read(out, text()).collect()).join('')).toBe('xxxxy');
});

test.each([
  [{ day: {} }, BY_DAY, /"day".*not text/],
  [{ day: new Date(Number.NaN) }, BY_DAY, /"day"/],
  [{ day: '\ud800' }, BY_DAY, /"day".*surrogate/],
  [{ day: '/'.repeat(100) }, BY_DAY, /"day".*too long/],
  [{ Day: 1 }, BY_DAY, /"day", which no record has/],
  [{ day: 1, a: 1, b: 2 }, BY_DAY, /exactly one/],
  ['a line', BY_DAY, /named fields/],
  ['a line', { partitionBy: ['a', 'a'] }, /different field names/],
  ['a line', { ...BY_DAY, single: true }, /single.*partitionBy/],
  ['a line', { overwrite: 'partitions' }, /Pass partitionBy/],
  ['a line', { overwrite: 'all' }, /true, false or 'partitions'/],
])('saving %o with %o is refused, and leaves nothing', async (record, options, message) => {
  const folder = newFolder();
  await expect(sc.parallelize([record]).saveAsTextFile(`${folder}/out`, options)).rejects.toThrow(message);
  expect(readdirSync(folder)).toEqual([]);
});

describe('on a disk', () => {
  test.each(['/new/day=b', '/new/day=c', '/new/_SUCCESS'])(
    'if moving %s fails, all the folders go back',
    async (broken) => {
      const { root, names } = await places['a folder']();
      await days(['a', 1], ['b', 1]).saveAsJsonLines(`${root}/out`, BY_DAY);
      const before = await names();
      intercept('renameSync', (from) => (from.endsWith(broken) ? failWith('EIO') : undefined));
      await expect(days(['a', 2], ['b', 2], ['c', 2]).saveAsJsonLines(`${root}/out`, SOME_DAYS)).rejects.toThrow('EIO');
      expect([await readDays(`${root}/out`), await names()]).toEqual([['a1', 'b1'], before]);
    },
  );

  test.each([true, 'partitions'])('overwrite: %j replaces folders that came with a Docker image', async (overwrite) => {
    const out = `${realpathSync(newFolder())}/out`;
    await days(['a', 1]).saveAsJsonLines(out, BY_DAY);
    intercept('renameSync', (from) => ([out, `${out}/day=a`].includes(from) ? failWith('EXDEV') : undefined));
    await days(['a', 2]).saveAsJsonLines(out, { ...BY_DAY, overwrite });
    expect(await readDays(out)).toEqual(['a2']);
  });

  test('a folder that another job replaces while it is listed fails no save', async () => {
    const out = `${realpathSync(newFolder())}/out`;
    await days(['a', 1]).saveAsJsonLines(out, BY_DAY);
    let failures = 2;
    intercept('readdirSync', (path) => (path === `${out}/day=a` && failures-- > 0 ? failWith('ENOENT') : undefined));
    await days(['b', 2]).saveAsJsonLines(out, SOME_DAYS);
    expect([failures < 0, await readDays(out)]).toEqual([true, ['a1', 'b2']]);
  });

  test('where names ignore case, a value does not replace another', async () => {
    const out = `${realpathSync(newFolder())}/out`;
    await days(['rome', 1]).saveAsJsonLines(out, BY_DAY);
    const { native } = fs.realpathSync;
    const spy = vi
      .spyOn(fs.realpathSync, 'native')
      .mockImplementation((path) => native(path).replace('=rome', '=Rome'));
    onTestFinished(() => spy.mockRestore());
    await expect(days(['rome', 2]).saveAsJsonLines(out, SOME_DAYS)).rejects.toThrow('day=Rome and day=rome');
    expect(await readDays(out)).toEqual(['rome1']);
  });

  test('a single file keeps its mode, is known through a link, follows its name in gzip, and may be empty', async () => {
    const folder = newFolder({ 'private.txt': 'old' });
    const replacing = { single: true, overwrite: true };
    chmodSync(`${folder}/private.txt`, 0o600);
    symlinkSync(`${folder}/private.txt`, `${folder}/link`);
    await expect(sc.textFile(`${folder}/link`).saveAsTextFile(`${folder}/private.txt`, replacing)).rejects.toThrow(
      'input',
    );
    await sc.union([]).saveAsTextFile(`${folder}/link`, replacing);
    expect(statSync(`${folder}/private.txt`)).toMatchObject({ size: 0, mode: 0o100600 });
    await sc.range(0, 2).saveAsTextFile(`${folder}/a.txt.gz`, replacing);
    expect(gunzipSync(readFileSync(`${folder}/a.txt.gz`)).toString()).toBe('0\n1\n');
    await expect(sc.range(0, 2).saveAsTextFile(`${folder}/new/`, replacing)).rejects.toThrow('that of a file');
  });
});

describe('reading', () => {
  const lake = {
    'user=me/lake/year=1/batch/_region=e%2Fu/a.jsonl': '{"n":1}\n{"n":2,"year":1}\n[3]',
    'user=me/lake/year=1/_temporary/b.jsonl': '{"n":4}',
    'user=me/lake/year=1/_c=d.jsonl': '{"n":5}',
  };

  test.each(['lake', 'lake/year=1', 'lake/year=*', 'lake/*/*/*/*.jsonl'])(
    'the folders of %s add their fields, and those above it do not',
    async (path) => {
      expect(await sc.read(`${newFolder(lake)}/user=me/${path}`, jsonLines()).collect()).toEqual([
        { n: 1, year: '1', _region: 'e/u' },
        { n: 2, year: 1, _region: 'e/u' },
        [3],
      ]);
    },
  );

  test('a folder may be named like a member of every object', async () => {
    const record = await sc.read(newFolder({ '__proto__=a/constructor=b/c.jsonl': '{}' }), jsonLines()).first();
    expect(JSON.stringify(record)).toBe('{"__proto__":"a","constructor":"b"}');
  });

  test('withPath pairs each record with its file, whichever fields are read', async () => {
    const folder = newFolder({ 'k=v/a.csv': 'x,y\n1,2\n', 'b.jsonl': '{"x":1,"y":2}' });
    const [a, b] = [`${folder}/k=v/a.csv`, `${folder}/b.jsonl`];
    const withPath = { withPath: true };
    expect(await sc.textFile(a, withPath).first()).toEqual([a, 'x,y']);
    expect(await sc.jsonLines(b, withPath).collect()).toEqual([[b, { x: 1, y: 2 }]]);
    expect(await sc.jsonLines(b, withPath).keys().collect()).toEqual([b]);
    expect(
      await sc
        .csvFile(a, withPath)
        .mapValues(({ y }) => y)
        .collect(),
    ).toEqual([[a, '2']]);
    expect(
      await sc
        .read(a, csv(), withPath)
        .map(([path, { x, k }]) => [path, x, k])
        .collect(),
    ).toEqual([[a, '1', 'v']]);
  });

  test('what was made from a path or a folder is not reused under another', async () => {
    const folder = newFolder({ 'in/day=a/1.jsonl': '{"n":1}' });
    await sc.setCheckpointDir(`${folder}/kept`);
    const { note, take } = newJournal();
    const kept = (rdd, name) =>
      rdd
        .map((record) => note(JSON.stringify(record)))
        .checkpoint({ name })
        .collect();
    const run = async () => [
      ...(await kept(sc.jsonLines(`${folder}/in`), 'plain')),
      ...(await kept(sc.read(`${folder}/in`, jsonLines()), 'fields')),
      ...(await kept(sc.jsonLines(`${folder}/in`, { withPath: true }), 'paths')),
    ];
    await run();
    await run();
    expect(take()).toHaveLength(3);
    renameSync(`${folder}/in/day=a`, `${folder}/in/day=b`);
    expect(await run()).toEqual(['{"n":1}', '{"n":1,"day":"b"}', `["${folder}/in/day=b/1.jsonl",{"n":1}]`]);
    expect(take()).toHaveLength(2);
  });
});
