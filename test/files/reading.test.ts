import { symlinkSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { createContext } from 'afterglow-rdd';
import { afterAll, describe, expect, test } from 'vitest';
import { lastTasks, total } from '../support/context.mjs';
import { newFolder } from '../support/files.mjs';
import { failureOf, upTo } from '../support/values.mjs';

const warnings = [];
const sc = await createContext({ executors: 2, onWarning: (warning) => warnings.push(warning) });
afterAll(() => sc.stop());

const latin1 = (text) => Buffer.from(text, 'latin1');
const utf16 = (text) => Buffer.from(text, 'utf16le');
const fileWith = (content, name = 'input') => `${newFolder({ [name]: content })}/${name}`;

/** The records, which must be the same however the file is split. */
async function read(reader, content, options = {}) {
  const path = fileWith(content);
  const records = await sc[reader](path, { ...options, partitions: 1 }).collect();
  for (const partitions of [3, 23])
    expect(await sc[reader](path, { ...options, partitions }).collect()).toEqual(records);
  return records;
}

async function expectRefusal(reader, content, message, options = {}) {
  const path = fileWith(content);
  for (const partitions of [1, 5])
    await expect(sc[reader](path, { ...options, partitions }).collect()).rejects.toThrow(message);
}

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
    ['UTF-16 with no mark', utf16('no mark\nhere'), /encoding: 'utf-16le'/],
    ['a cut gzip', gzipSync(upTo(9000).join('\n')).subarray(0, 3000), /input is truncated/],
    ['a workbook', latin1('PK\x03\x04rest'), /xlsx/],
    ['a 7-Zip archive', latin1('7z\xbc\xaf\x27\x1c\0\x04rest'), /7-Zip/],
    ['a database', latin1('SQLite format 3\0\x10\0'), /SQLite/],
    ['a Parquet file', latin1('PAR1\x15\x04rest'), /Parquet/],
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

describe('CSV', () => {
  const ships = [
    { ship: 'Pequod', crew: '30' },
    { ship: 'Rachel', crew: '28' },
  ];

  test.each([
    ['semicolons and CRLF', 'ship;crew\r\nPequod;30\r\nRachel;28'],
    ['spaces after commas', 'ship, crew\nPequod, 30\nRachel, "28"\n'],
    ['a delimiter after every row', 'ship,crew,\nPequod,30,\nRachel,28,\n'],
    ['a sep= line and a title', 'sep=;\nShips\nship;crew\nPequod;30\nRachel;28\n'],
    ['a title with a comma', 'Ships, as of May, 1851\nship,crew\nPequod,30\nRachel,28\n'],
    ['a padded title', 'Ships,\nship,crew\nPequod,30\nRachel,28\n'],
    ['comments and notes', '# from the log, page 2, top\nMade:,May,1851\n\nship,crew\n \nPequod,30\nRachel,28\n'],
    ['a delimiter after the header alone', 'ship,crew,\nPequod,30\nRachel,28\n'],
    ['a padded title of two lines', 'Ships,\nMay 1851,\nship,crew\nPequod,30\nRachel,28\n'],
    ['a title as wide as the table', 'Ships, May 1851\n\nship,crew\nPequod,30\nRachel,28\n'],
    ['a comment as wide as the table', '# from the log, page 2\nship,crew\nPequod,30\nRachel,28\n'],
    ['many comments', `${'# from the log\n'.repeat(130)}ship,crew\nPequod,30\nRachel,28\n`],
    ['padded labels and values', 'Port:,Nantucket,\nYear:,1851,\n,,\nship,crew,\nPequod,30,\nRachel,28,\n'],
  ])('%s', async (_, content) => {
    expect(await read('csvFile', content)).toEqual(ships);
  });

  test.each([
    [
      'rows of text that are all short',
      'ship,port,note\nPequod,Nantucket\nRachel,Bedford\n',
      { ship: 'Pequod', port: 'Nantucket', note: '' },
    ],
    [
      'rows of text without its last delimiter',
      'ship,port,\nPequod,Nantucket\nRachel,Bedford\n',
      { ship: 'Pequod', port: 'Nantucket' },
    ],
    [
      'decimal commas, below a title with a comma',
      'Oil, May\nship;tons\nPequod;1,5\nRachel;2,5\n',
      { ship: 'Pequod', tons: '1,5' },
    ],
    [
      'decimal commas, below a balance',
      'Konto;Giro\nSaldo;1,5;EUR\n\nTag;Text;Art;Betrag;\n2.1.2024;Tee;bar;-1,50;\n3.1.2024;Öl;bar;-2,50;\n',
      { Tag: '2.1.2024', Text: 'Tee', Art: 'bar', Betrag: '-1,50' },
    ],
    [
      'years, below a padded title',
      'Crews,,\nship,1950,1951\nPequod,30,31\n',
      { ship: 'Pequod', 1950: '30', 1951: '31' },
    ],
    [
      'row labels, below a padded title',
      'Crews,,\n,May,June\nPequod,30,31\n',
      { _c0: 'Pequod', May: '30', June: '31' },
    ],
    [
      'a field that holds a table',
      'id,note\n1,"\nship|crew\nPequod|30\n"\n',
      { id: '1', note: '\nship|crew\nPequod|30\n' },
    ],
    ['row labels and one column', ',value\nship,Pequod\ncrew,30\nboats,4\n', { _c0: 'ship', value: 'Pequod' }],
  ])('the header is found above %s', async (_, content, first) => {
    expect((await read('csvFile', content))[0]).toEqual(first);
  });

  test('options say outright what would be detected', async () => {
    expect(
      await read('csvFile', 'a:"b\nc:d\nship:crew\nPequod:30\nRachel:28', { delimiter: ':', skipLines: 2 }),
    ).toEqual(ships);
    expect(await read('csvFile', 'a,1\n\n"",""\nb\n', { header: false, columns: { 1: 'number' } })).toEqual([
      ['a', 1],
      ['', null],
      ['b', null],
    ]);
  });

  test('odd headers lose no data, and short rows warn', async () => {
    warnings.length = 0;
    const [first, second] = await read('csvFile', ',a,a,a_2,__proto__,\n1,2,3,4,5,6\n1,2,3,4,5,\n7\n');
    expect(JSON.stringify(first)).toBe('{"_c0":"1","a":"2","a_3":"3","a_2":"4","__proto__":"5","_c5":"6"}');
    expect(Object.keys(second)).toHaveLength(5);
    expect(warnings).toEqual([{ code: 'SHORT_ROWS', message: expect.stringContaining('line 4') }]);
  });

  test.each([
    '1/13/2024 12:00:00\u202fAM',
    '2024/01/13 1:00:00 AM GMT+1',
    '2024-01-13 05:30 +0530',
    '2024-01-13 01:30 +130',
    'Sat, 13 Jan 2024 00:00:00 GMT',
    'Saturday, January 13, 2024',
    '2024. 01. 13.',
  ])('%s is a date', async (cell) => {
    expect(await read('csvFile', `id,day\n1,"${cell}"\n`, { columns: { day: 'date' } })).toEqual([
      { id: '1', day: new Date('2024-01-13') },
    ]);
  });

  test('one cell that reads only one way settles its column, wherever it stands', async () => {
    const columns = { price: 'number', day: 'date', paid: 'boolean' };
    const rows = await read(
      'csvFile',
      `Price;day;paid\n${'1.250;03/04/2024;yes\n'.repeat(20)}0,5;25/04/2024 6:30 PM;FALSCH\n;2024-04-03T01:00+01:00;\n`,
      { columns },
    );
    expect([rows[0], ...rows.slice(-2)]).toEqual([
      { price: 1250, day: new Date('2024-04-03'), paid: true },
      { price: 0.5, day: new Date('2024-04-25T18:30Z'), paid: false },
      { price: null, day: new Date('2024-04-03'), paid: null },
    ]);
  });

  test.each([
    ['a;b\nx;1.250\n', /decimal/, { columns: { b: 'number' } }],
    ['a,b\nx,01/02/2024\n', /dateOrder/, { columns: { b: 'date' } }],
    ['a,b\nx,13/02/2024\ny,02/13/2024\n', /line 3.*"b".*02\/13\/2024/, { columns: { b: 'date' } }],
    ['a,b\nx,2023-02-29\n', /line 2.*not a date/, { columns: { b: 'date' } }],
    ['a,b\nx,12345678901234567890\n', /not a number.*exactly/, { columns: { b: 'number' } }],
    ['a,b\nx,9007199254740993.0\n', /not a number.*exactly/, { columns: { b: 'number' } }],
    ['a,b\nx,1/13/24\n', /year of four digits/, { columns: { b: 'date' } }],
    ['a,b\nx,2024-01-13T10:00+99:99\n', /not a date/, { columns: { b: 'date' } }],
    ['a,b\nx,y\n', /"c".*"a", "b"/, { columns: { c: 'number' } }],
    ['a,b;c\nd,e;f\n', /delimiter/],
    ['price\n1,5\n2,5\n', /skipLines/],
    ['name\nSmith, John\nDoe, Jane\n', /one column.*skipLines/],
    ['comment\ngood\nbad\nfine, thanks\nyes, please\n', /one column.*skipLines/],
    ['name,address\nAnn,Main St, Rome\nBob,High St, Oslo\n', /line [23].*3 fields/],
    ['a,b\n1,2\n"3\n4",5\n6,7,8\n9,0\n', /line 5.*3 fields/],
    ['a,b\n1,"open\n2,"shut"\n3,4\n', /line 2.*quote/],
    ['a,b\n1,2\n3,"open\n4,5\n', /line 3.*quote/],
  ])('%j is refused', (content, message, options) => expectRefusal('csvFile', content, message, options));

  test('bad records go to onBadRecord once, however often the file is read', async () => {
    const bad = [];
    const file = fileWith('a,b\n1,2\n3,x\n4,5,6\n7,8\n');
    const rdd = sc.csvFile(file, {
      partitions: 4,
      columns: { b: 'number' },
      onBadRecord: (record) => bad.push(record),
    });
    expect([await rdd.map(({ b }) => b).collect(), await rdd.count()]).toEqual([[2, 8], 2]);
    expect(bad.sort((a, b) => a.line - b.line)).toMatchObject([
      { file, line: 3, text: '3,x', error: { code: 'BAD_RECORD' } },
      { line: 4, text: '4,5,6' },
    ]);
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

  test.each(['{"data":[\n{"a":1},\n{"a":2}\n]}\n', '[[1,2],\n[3,4]]\n'])(
    'the document %j is refused, not skipped',
    (content) => expectRefusal('jsonLines', content, /JSON document/, { onBadRecord() {} }),
  );

  test.each(['[{"a":1},{"a":2}]', '[\n  {"a": 1},\n  {"a": 2}\n]\n'])('the array %j is refused by name', (content) =>
    expectRefusal('jsonLines', content, /JSON array/, { onBadRecord() {} }),
  );
});
