import { csv } from 'afterglow-rdd';
import { describe, expect, test } from 'vitest';
import { newFolder } from '../support/files.mjs';
import { fileWith, startReading } from '../support/reading.mjs';

const { sc, warnings, read, warningsOf, expectRefusal } = await startReading(2);

describe('reading', () => {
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
    ['a,b\n1,2\n"Moby" Dick,4\n', /line 3.*closing quote/],
    ['a,b\n1,"say \\"hi\\""\n', /line 2.*closing quote.*escape/],
    ['"a"x,b\n1,2\n', /header on line 1.*closing quote/],
    ['a,b\n1,2\n3,4,\n5,6\n', /line 3.*3 fields/],
    ['a,b\n1,2,\n3,4,,\n5,6,\n', /line 3.*4 fields/],
    ['a,b\n1,one\\\ntwo\n', /line 2.*line break is escaped/, { escape: '\\' }],
    ['last, first;port;age\nAhab, A;Hull;58\nFlask, F;Rome;30\nStubb, S;Oslo\n', /",".*";".*delimiter/],
    ['a,b\n(-1),2\n', /not a number/, { columns: { a: 'number' } }],
    ['\n<!doctype html>\n<title>Not found</title>\n', /HTML/],
    ['<table border="1">\n<tr><td>1,5</td></tr>\n', /HTML/],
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

const warningsFor = (content, options) => warningsOf('csvFile', content, options);
const CREWS = 'ship,crew\nPequod,30\nRachel,28\nDelight,25\n';

describe('the header row and the quotes decide the delimiter', () => {
  test.each([
    [
      '"ship","ports","note"\n"Pequod","Hull; Rome"\n"Rachel","Oslo; Bergen"\n',
      { ship: 'Pequod', ports: 'Hull; Rome', note: '' },
    ],
    ['ship\toil\tnote\nPequod\t1,200\nRachel\t3,400\n', { ship: 'Pequod', oil: '1,200', note: '' }],
    ['ship;oil, tons\nPequod;1,5\nRachel;2,5\n', { ship: 'Pequod', 'oil, tons': '1,5' }],
    ['#,ship\n1,Pequod,\n2,Rachel,\n', { '#': '1', ship: 'Pequod' }],
    [',Crews in May,\nship,port,crew\nPequod,Hull,30\n', { ship: 'Pequod', port: 'Hull', crew: '30' }],
    ['note\nfine, thanks, Ahab\nyes, please\nno\n', { note: 'fine, thanks, Ahab' }],
    ['note\na, b, c\nno\nd, e\nf, g\nok\n', { note: 'a, b, c' }],
    ['ship, crew\nPequod,lost\nRachel,28\nDelight,25\n', { ship: 'Pequod', crew: 'lost' }],
    ['crew\n\n30\n28\n', { crew: '30' }],
    ['"","crew"\n"Pequod",30\n', { _c0: 'Pequod', crew: '30' }],
    ['nail,count\n5" iron,3\n', { nail: '5" iron', count: '3' }],
  ])('%j', async (content, first) => {
    expect((await read('csvFile', content))[0]).toEqual(first);
  });

  test('without a header, the delimiter that splits most rows wins', async () => {
    expect((await read('csvFile', 'a,b\nc,d,e\nf,g,h\nx;y,z\n', { header: false }))[3]).toEqual(['x;y', 'z']);
  });

  test('with skipLines, a header that no delimiter splits is one column, and warns if it may be a title', async () => {
    expect(await warningsFor(`Ships\nMay\n${CREWS}`, { skipLines: 1 })).toEqual([
      expect.stringMatching(/^LAYOUT_UNSURE/),
    ]);
    expect(await read('csvFile', 'oil\n1,5\n2,5\n', { skipLines: 0 })).toEqual([{ oil: '1,5' }, { oil: '2,5' }]);
  });
});

describe('warnings', () => {
  const long = CREWS + 'Bachelor,31\n'.repeat(120);

  test.each([
    [`Ships\n# of 1851\n\n${CREWS}`, /^LINES_SKIPPED.*line 4.*`Ships`, `# of 1851`.*skipLines: 3/],
    ['flag\nred\nblue;white\nred;gold\n', /^LINES_SKIPPED.*`flag`, `red`.*skipLines/],
    [`${long}${CREWS}`, /^REPEATED_HEADER.*`ship,crew` on line 125/],
    [`\ufeff"ship","crew"\nPequod,30\n\ufeff"ship","crew"\nRachel,28\n`, /^REPEATED_HEADER.*line 3/],
    [`${CREWS}\ufeff${CREWS}`, /^REPEATED_HEADER.*line 5/],
    [`${long}crew,ship\n9,Jungfrau\n`, /^REPEATED_HEADER.*`crew,ship`/],
    [`${CREWS}Total,83`, /^TOTALS_ROW.*`Total,83` on line 5/],
    [`${CREWS}"GRAND TOTAL:",83\n${',\n'.repeat(40)}`, /^TOTALS_ROW.*line 5/],
    [`${CREWS},83\n`, /^TOTALS_ROW.*`,83`/],
    [`${long},3803\n`, /^TOTALS_ROW.*`,3803`/],
    [`${CREWS}Total,83\nSource: the log,\n`, /^ROW_UNLIKE_DATA.*Source/],
    [`Ships, May 1851\n${CREWS}`, /^ROW_UNLIKE_DATA.*`ship,crew`/],
    ['01/02/1851,250.00,oil\n02/02/1851,-7.50,tar\n03/02/1851,5.50,oil\n', /^LAYOUT_UNSURE.*header: false/],
    ['3.0e+00,2.5e+00\n1.0e+00,2.0e-01\n4.0e+00,1.5e+00\n', /^LAYOUT_UNSURE.*header: false/],
    ['ship,oil\n,tons\nPequod,30\nRachel,28\n', /^ROW_UNLIKE_DATA.*`,tons` on line 2/],
    [`${long}${'\n'.repeat(400)}port,docks\nHull,3\n`, /^ROW_UNLIKE_DATA.*`port,docks` on line 525/],
    [`${CREWS},\nSource: the log,\n`, /^ROW_UNLIKE_DATA.*Source/],
    ['ship,crew,boats\nPequod,30,4\nSource: the log,,\n', /^ROW_UNLIKE_DATA.*Source.*line 3/],
    ['ship,crew,boats\nPequod,30,4\nRachel,28,3\nport,docks,inns\nHull,3,9\n', /^ROW_UNLIKE_DATA.*`port,docks,inns`/],
    ['Pequod,30\nRachel,28\nDelight,25\n', /^LAYOUT_UNSURE.*`Pequod,30`.*header: false/],
    ['Ships,\nship,port\nPequod,Hull\nRachel,Rome\n', /^LAYOUT_UNSURE.*title.*skipLines/],
    ['ship,crew\nPequod,30,\nRachel,28,\nDelight,25\n', /^LAYOUT_UNSURE.*line 4 does not/],
    ["'ship','crew'\n'Pequod',30\n", /^LAYOUT_UNSURE.*quote: "'"/],
    [CREWS.replaceAll(',', ' '), /^LAYOUT_UNSURE.*one column.*" ".*delimiter/],
  ])('case %# warns', async (content, warning) => {
    expect(await warningsFor(content)).toEqual([expect.stringMatching(warning)]);
  });

  test.each([
    ['a sep= line and empty rows', `sep=,\n\n${CREWS}\n,\nBachelor,31\n\n`],
    ['lines that skipLines counts', `Ships\n${CREWS}`, { skipLines: 1 }],
    ['"Total" before the end', `${CREWS}Total,83\n${'\n'.repeat(40)}Bachelor,31\n`],
    ['a last name that starts with "Total"', `${CREWS}Total Eclipse,12\n`],
    ['a last row without a name', `${CREWS},12\n`],
    ['a value that is also a name', `${CREWS}ship,12\n`],
    ['a first row with no value', 'ship,crew\nBachelor,n/a\nPequod,30\nRachel,28\n'],
    ['months for names', 'ship,1,2,3\nPequod,30,31,29\nRachel,28,27,26\n'],
    ['one column of words', 'full name\nCaptain Ahab\nMr Starbuck\nMr Stubb\n'],
  ])('%s earn none', async (_, content, options) => {
    expect(await warningsFor(content, options)).toEqual([]);
  });

  test('a job that reads one field hears the same', async () => {
    warnings.length = 0;
    const crews = sc.csvFile(fileWith(`${CREWS}${CREWS}Total,166\n`), 1).map(({ crew }) => crew);
    expect((await crews.collect()).slice(3, 5)).toEqual(['crew', '30']);
    expect(warnings.map(({ code }) => code)).toEqual(['REPEATED_HEADER', 'TOTALS_ROW']);
  });
});

describe('quote, escape and nulls', () => {
  test.each([
    [{ quote: false }, 'a\tb\n"Call me\t1\nIshmael"\t2\n', ['"Call me', 'Ishmael"']],
    [{ quote: "'" }, "a,b\n'Ahab''s,\nleg',1\n\"x,2\n", ["Ahab's,\nleg", '"x']],
    [{ escape: '\\' }, 'a,b\n"say \\"hi\\"\n\\\\",1\nx\\,y\\n,2\n"""",3\n', ['say "hi"\n\\', 'x,y\\n', '"']],
    [{ escape: '"' }, 'a,b\n"""",1\n', ['"']],
    [{ nulls: ['n/a'] }, 'a,b\nn/a,1\n', ['n/a']],
    [{ nulls: ['n/a', '-'], columns: { a: 'date' } }, 'a,b\nn/a,1\n - ,2\n', [null, null]],
    [{ nulls: ['-999', '0.0'], columns: { a: 'number' } }, 'a;b\n-999;1\n0.0;2\n1,5;3\n', [null, null, 1.5]],
  ])('%j', async (options, content, column) => {
    expect((await read('csvFile', content, options)).map(({ a }) => a)).toEqual(column);
  });

  test.each([{ quote: true }, { quote: "''" }, { quote: ':', delimiter: ':' }, { escape: '\n' }, { nulls: 'n/a' }])(
    '%j is refused',
    (options) => expect(() => csv(options)).toThrow(`${Object.keys(options)[0]} must be`),
  );

  test.each([{ quote: false }, { escape: '\\' }])('%j is only for reading', async (options) => {
    const saving = async () => sc.parallelize([{ a: 1 }]).save(`${newFolder()}/out`, csv(options));
    await expect(saving()).rejects.toThrow(/only for reading/);
  });
});

test("accountants' negatives are numbers", async () => {
  const rows = await read('csvFile', 'a;b\n(1.250,5);x\n3-;y\n', { columns: { a: 'number' } });
  expect(rows.map(({ a }) => a)).toEqual([-1250.5, -3]);
});
