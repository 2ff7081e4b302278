import { writeFileSync } from 'node:fs';
import { createContext } from 'afterglow-rdd';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { newFolder } from '../support/files.mjs';
import { check } from '../support/properties.mjs';

const sc = await createContext({ executors: 'inline', onWarning() {} });
afterAll(() => sc.stop());

const partitions = fc.integer({ min: 1, max: 12 });
const textOf = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 60, size: 'max' });
const cell = fc.string({ unit: fc.constantFrom(...'a1 ,;|\t"\n\r=#é🐋\ufeff\0', 'sep=', '\r\n'), maxLength: 5 });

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
    fc.uint8Array({ maxLength: 60 }),
  );
  await check(
    600,
    content,
    fc.constantFrom('textFile', 'csvFile', 'csvFile', 'jsonLines'),
    partitions,
    async (bytes, reader, count) => {
      writeFileSync(path, bytes);
      const outcome = async (n) => {
        const bad = [];
        const options = {
          partitions: n,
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

test('what is saved reads back equal', async () => {
  const out = `${newFolder()}/out`;
  const table = fc.uniqueArray(cell, { minLength: 1, maxLength: 4 }).chain((names) =>
    fc.array(
      fc
        .tuple(...names.map(() => cell))
        .map((cells) => Object.fromEntries(names.map((name, index) => [name, cells[index]]))),
      { maxLength: 8 },
    ),
  );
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
