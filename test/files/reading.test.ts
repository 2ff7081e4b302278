import { symlinkSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { lastTasks, total } from '../support/context.mjs';
import { newFolder } from '../support/files.mjs';
import { startReading } from '../support/reading.mjs';
import { failureOf, upTo } from '../support/values.mjs';

const { sc, warnings, read, warningsOf, expectRefusal } = await startReading(2);

const latin1 = (text) => Buffer.from(text, 'latin1');
const utf16 = (text) => Buffer.from(text, 'utf16le');

describe('paths', () => {
  const tree = {
    'b.log': 'b',
    'a.log': 'a',
    'a/z.log': 'az',
    'a/y.txt': 'ay',
    'old [1]/c (2).log': 'c',
    '_tmp/d.log': 'd',
    '.e.log': 'e',
  };

  test.each([
    ['', ['ay', 'az', 'a', 'b', 'c']],
    ['*.log', ['a', 'b']],
    ['**/*.log', ['az', 'a', 'b', 'c']],
    ['{a,b}.lo?', ['a', 'b']],
    ['[a]', ['ay', 'az']],
    ['[!a].log', ['b']],
    ['{a..c}.log', ['a', 'b']],
    ['old [1]', ['c']],
    ['old [1]/*(2).log', ['c']],
    ['_tmp/*', ['d']],
    ['.e.log', ['e']],
  ])('"%s" means %j', async (pattern, expected) => {
    expect(await sc.textFile(`${newFolder(tree)}/${pattern}`).collect()).toEqual(expected);
  });

  test('a range of numbers counts as in a shell', async () => {
    const folder = newFolder(
      Object.fromEntries(['1', '9', '09', '10', '12', '13'].map((name) => [`${name}/log`, name])),
    );
    expect(await sc.textFile(`${folder}/{9..12}/log`).collect()).toEqual(['10', '12', '9']);
    expect(await sc.textFile(`${folder}/{01..12}`).collect()).toEqual(['09', '10', '12']);
  });

  test('a broken link is an error, unless the path leaves it out', async () => {
    const folder = newFolder({ 'a.log': 'a' });
    symlinkSync(`${folder}/gone`, `${folder}/b.txt`);
    await expect(sc.textFile(folder).count()).rejects.toThrow(/b\.txt.*broken link/);
    expect(await sc.textFile(`${folder}/*.log`).collect()).toEqual(['a']);
  });

  test('a folder of skipped names is no match, unless it is saved output', async () => {
    await expect(sc.textFile(newFolder({ '_export.csv': 'a' })).count()).rejects.toThrow('start with _');
    expect(await sc.textFile(newFolder({ _SUCCESS: '' })).count()).toBe(0);
  });

  test('URLs and arrays work, and whole files come with their path', async () => {
    const folder = newFolder({ 'a b.txt': 'one\r\ntwo', empty: '' });
    const url = pathToFileURL(`${folder}/a b.txt`);
    expect(await sc.textFile([url, url.href]).count()).toBe(4);
    expect(total(lastTasks(sc), 'inputBytes')).toBe(16);
    expect(await sc.wholeTextFiles(folder).collect()).toEqual([
      [`${folder}/a b.txt`, 'one\r\ntwo'],
      [`${folder}/empty`, ''],
    ]);
    expect(await sc.textFile(url, 5).getNumPartitions()).toBe(5);
  });

  test('no match and an unknown scheme are errors that name the path and the schemes', async () => {
    const folder = newFolder(tree);
    for (const path of [`${folder}/missing.txt`, `${folder}/*.csv`, `${folder}/a.log/below`]) {
      expect(await failureOf(sc.textFile(path).count())).toMatchObject({
        code: 'INPUT_NOT_FOUND',
        message: expect.stringContaining(path),
      });
    }
    expect(() => sc.textFile('hdfs://host/file')).toThrow(/hdfs.*file:\/\/, s3:\/\//);
  });
});

describe('text', () => {
  const lines = ['naïve', '', 'Ω 🐋', 'end'];

  test.each([
    ['mixed line ends', 'naïve\r\n\rΩ 🐋\nend\r'],
    ['a byte-order mark', `\ufeff${lines.join('\n')}`],
    ['UTF-16, little end first', utf16(`\ufeff${lines.join('\r\n')}`)],
    ['UTF-16, big end first', utf16(`\ufeff${lines.join('\n')}`).swap16()],
    ['gzipped UTF-16', gzipSync(utf16(`\ufeff${lines.join('\n')}`))],
    ['one line of Windows-1252', Buffer.concat([latin1('naïve\n\n'), Buffer.from('Ω 🐋\nend')])],
  ])('%s', async (_, content) => {
    expect(await read('textFile', content)).toEqual(lines);
  });

  test('a guessed encoding warns once for a file, and a stated one is followed', async () => {
    warnings.length = 0;
    expect(await read('textFile', latin1('\x80\n'.repeat(30)))).toEqual(upTo(30).map(() => '€'));
    expect(warnings.map(({ code }) => code)).toEqual(['ENCODING_GUESSED']);
    expect(await read('textFile', latin1('\x82\xa0\n\x82\xa2'), { encoding: 'shift_jis' })).toEqual(['あ', 'い']);
    expect(await read('textFile', utf16('no mark\nhere'), { encoding: 'utf16le' })).toEqual(['no mark', 'here']);
  });

  test.each([
    ['utf-8', latin1('ok\nna\xefve\n'), 'ok\n\ufffd\n'],
    ['shift_jis', latin1('ok\n\x82\n'), latin1('\x82\xa0\n')],
    ['utf-16le', utf16('ok\n\ud800\n'), utf16('ok\n🐋\n')],
  ])('bytes that are not in the stated encoding %s warn', async (encoding, invalid, valid) => {
    expect(await warningsOf('textFile', invalid, { encoding })).toEqual([
      expect.stringMatching(`^ENCODING_INVALID: .*not valid ${encoding}`),
    ]);
    expect(await warningsOf('textFile', valid, { encoding })).toEqual([]);
  });

  test('in gzip, zeros at the end are padding, data after zeros warns, and other junk is refused', async () => {
    const [one, two, zeros] = [gzipSync('one\n'), gzipSync('two\n'), Buffer.alloc(200_000)];
    expect(await warningsOf('textFile', Buffer.concat([one, two, zeros]))).toEqual([]);
    expect(await warningsOf('textFile', Buffer.concat([one, zeros, two]))).toEqual([
      expect.stringMatching(/^GZIP_DATA_IGNORED: .*FILE/),
    ]);
    await expectRefusal('textFile', Buffer.concat([one, latin1('junk'), two]), /damaged/);
  });

  test.each([
    ['UTF-16 with no mark', utf16('no mark\nhere'), /encoding: 'utf-16le'/],
    ['a cut gzip', gzipSync(upTo(9000).join('\n')).subarray(0, 3000), /input is truncated/],
    ['a workbook', latin1('PK\x03\x04rest'), /xlsx/],
    ['a 7-Zip archive', latin1('7z\xbc\xaf\x27\x1c\0\x04rest'), /7-Zip/],
    ['a database', latin1('SQLite format 3\0\x10\0'), /SQLite/],
    ['a Parquet file', latin1('PAR1\x15\x04rest'), /Parquet.*parquet\(\).*afterglow-rdd\/parquet/],
  ])('%s is refused by name', (_, content, message) => expectRefusal('textFile', content, message));

  test('a line over the limit is refused with its number, however long it is', async () => {
    for (const length of [2000, 500_000]) {
      await expectRefusal('textFile', `a\nb\n${'x'.repeat(length)}\nc`, /Line 3 .*maxRecordBytes/, {
        maxRecordBytes: '1KiB',
      });
    }
    await expectRefusal('csvFile', `a,b\n1,"${'x\n'.repeat(100_000)}`, /Line 2 .*quote.*maxRecordBytes/, {
      maxRecordBytes: '1KiB',
    });
  });
});

describe('JSON Lines', () => {
  test('blank lines are skipped, and a broken one is named or reported', async () => {
    expect(await read('jsonLines', '\ufeff[1,2]\r\n \r\n{"a":null}\r\n7')).toEqual([[1, 2], { a: null }, 7]);
    await expectRefusal('jsonLines', '1\n\n{"a":\n2\n', /input, line 3.*JSON/);
    expect(await read('jsonLines', '1\n{\n2\n', { onBadRecord() {} })).toEqual([1, 2]);
  });

  test('files that were joined with their byte-order marks are read', async () => {
    expect(await read('jsonLines', '\ufeff{"a":1}\n\ufeff{"a":2}\n')).toEqual([{ a: 1 }, { a: 2 }]);
  });

  test('a whole number that is rounded warns, and one in a string or a fraction does not', async () => {
    warnings.length = 0;
    await read('jsonLines', '{"id":"\\" 1234567890123456789","share":0.1234567890123456789}\n');
    expect(warnings).toEqual([]);
    await read('jsonLines', '{"id":1234567890123456789}\n');
    expect(warnings).toEqual([{ code: 'NUMBERS_ROUNDED', message: expect.stringContaining('1234567890123456789') }]);
  });

  test.each([
    ['far down a file', `${'{"id":1}\n'.repeat(50)}{"id":-9007199254740993}\n`],
    ['far along a line', `{"text":"${'1234567890123456789 \\" '.repeat(400)}","ids":[1, 9007199254740993.0]}\n`],
    ['that is the whole line', '9007199254740993'],
  ])('a rounded number %s warns', async (_, content) => {
    expect(await warningsOf('jsonLines', content)).toEqual([
      expect.stringMatching(/^NUMBERS_ROUNDED.*9007199254740993/),
    ]);
  });

  test.each(['{"data":[\n{"a":1},\n{"a":2}\n]}\n', '[[1,2],\n[3,4]]\n'])(
    'the document %j is refused, not skipped',
    (content) => expectRefusal('jsonLines', content, /JSON document/, { onBadRecord() {} }),
  );

  test.each(['[{"a":1},{"a":2}]', '[\n  {"a": 1},\n  {"a": 2}\n]\n'])('the array %j is refused by name', (content) =>
    expectRefusal('jsonLines', content, /JSON array/, { onBadRecord() {} }),
  );
});
