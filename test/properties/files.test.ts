import { readFileSync, writeFileSync } from 'node:fs';
import { createContext } from 'afterglow-rdd';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { newFolder } from '../support/files.mjs';
import { check } from '../support/properties.mjs';

const warnings = [];
const sc = await createContext({ executors: 'inline', onWarning: (warning) => warnings.push(warning) });
afterAll(() => sc.stop());

const partitions = fc.integer({ min: 1, max: 12 });
const textOf = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 60, size: 'max' });
const cell = fc.string({ unit: fc.constantFrom(...'a1 ,;|\t"\n\r=#é🐋\ufeff\0', 'sep=', '\r\n'), maxLength: 5 });
const quoting = fc.constantFrom(
  {},
  {},
  { quote: false },
  { quote: "'" },
  { escape: '\\' },
  { quote: "'", escape: '\\' },
);
// An empty name is read as `_c0`.
const name = cell.filter((text) => text !== '');

test('any number of partitions gives the lines of a text', async () => {
  const path = `${newFolder()}/text`;
  await check(300, textOf('a', 'é', '🐋', '\n', '\r', '\r\n'), partitions, async (text, count) => {
    writeFileSync(path, text);
    expect(await sc.textFile(path, count).collect()).toEqual(
      text.match(/[^\r\n]*(\r\n|\r|\n)|[^\r\n]+/g)?.map((line) => line.replace(/[\r\n]+$/, '')) ?? [],
    );
  });
});

test('any bytes give the same records or a refusal, in any number of partitions', async () => {
  const path = `${newFolder()}/bytes`;
  const content = fc.oneof(
    textOf('a', '1', ',', ',', ';', ' ', '"', '"', '\n', '\n', '\r'),
    textOf('a', ',', ',', '"', '"', "'", "'", '\\', '\n', '\n'),
    fc.uint8Array({ maxLength: 60 }),
  );
  await check(
    600,
    content,
    fc.constantFrom('textFile', 'csvFile', 'csvFile', 'jsonLines'),
    partitions,
    quoting,
    async (bytes, reader, count, csvOptions) => {
      writeFileSync(path, bytes);
      const outcome = async (n) => {
        const bad = [];
        const options = {
          partitions: n,
          ...(reader === 'csvFile' && csvOptions),
          ...(reader !== 'textFile' && { onBadRecord: ({ line, text }) => bad.push(`${line} ${text}`) }),
        };
        return sc[reader](path, options)
          .collect()
          .then(
            (records) => [records, bad.sort()],
            (error) => (error.code.startsWith('INPUT_') ? error.code : Promise.reject(error)),
          );
      };
      expect(await outcome(count)).toEqual(await outcome(1));
    },
  );
});

const table = fc.uniqueArray(name, { minLength: 1, maxLength: 4 }).chain((names) =>
  fc.array(
    fc
      .tuple(...names.map(() => cell))
      .map((cells) => Object.fromEntries(names.map((name, index) => [name, cells[index]]))),
    { maxLength: 8 },
  ),
);

test('what is saved reads back equal', async () => {
  const out = `${newFolder()}/out`;
  const formats = fc.oneof(
    {
      weight: 3,
      arbitrary: fc.tuple(
        fc.constant('saveAsCsvFile'),
        fc.constant('csvFile'),
        table,
        fc.record({ escapeFormulas: fc.constant(false), delimiter: fc.constantFrom(',', ';', '\t') }),
      ),
    },
    fc.tuple(
      fc.constant('saveAsJsonLines'),
      fc.constant('jsonLines'),
      fc.array(fc.jsonValue({ stringUnit: 'binary' }), { maxLength: 6 }),
    ),
    fc.tuple(
      fc.constant('saveAsTextFile'),
      fc.constant('textFile'),
      fc.array(cell.map((text) => text.replace(/[\r\n]/g, ''))),
    ),
  );
  await check(
    300,
    formats,
    partitions,
    fc.constantFrom('gzip', 'none'),
    async ([writer, reader, records, options], count, compression) => {
      await sc.parallelize(records, 2)[writer](out, { ...options, compression, overwrite: true });
      expect(await sc[reader](out, count).collect()).toEqual(records);
    },
  );
});

test('saved CSV reads back equal under any name, with no guess to warn of', async () => {
  const folder = newFolder();
  let files = 0;
  await check(60, table, fc.constantFrom(',', ';', '\t', '|'), async (records, delimiter) => {
    await sc
      .parallelize(records, 1)
      .saveAsCsvFile(`${folder}/out`, { delimiter, escapeFormulas: false, overwrite: true });
    const path = `${folder}/${files++}.csv`;
    writeFileSync(path, readFileSync(`${folder}/out/part-00000.csv`));
    warnings.length = 0;
    expect([await sc.csvFile(path).collect(), warnings]).toEqual([records, []]);
  });
});

test('cells read back equal with any quote and escape, in any number of partitions', async () => {
  const path = `${newFolder()}/table.csv`;
  const rows = fc.array(fc.array(textOf('a', ',', '"', "'", '\\', '\n'), { minLength: 2, maxLength: 2 }), {
    maxLength: 4,
  });
  await check(
    60,
    rows,
    fc.constantFrom('"', "'"),
    fc.constantFrom(undefined, '\\'),
    partitions,
    async (cells, quote, mark, count) => {
      const escaped = (text) =>
        [...text].map((each) => (each === quote || each === mark ? (mark ?? quote) + each : each));
      writeFileSync(path, cells.map((row) => row.map((text) => quote + escaped(text).join('') + quote)).join('\n'));
      const options = { header: false, delimiter: ',', quote, escape: mark, partitions: count };
      expect(await sc.csvFile(path, options).collect()).toEqual(cells);
    },
  );
});
