import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { newContext } from '../support/context.mjs';
import { newFolder, newJournal } from '../support/files.mjs';
import { cases } from '../support/properties.mjs';

const runs = fc.record({
  records: fc.array(fc.nat(60), { maxLength: 200, size: 'max' }),
  partitions: fc.integer({ min: 1, max: 6 }),
  concurrency: fc.integer({ min: 1, max: 9 }),
  size: fc.option(fc.integer({ min: 1, max: 12 }), { nil: undefined, freq: 2 }),
  failing: fc.uniqueArray(fc.nat(60), { maxLength: 3 }),
  isZipped: fc.boolean(),
});

test('in any series of runs, each key succeeds once, and the results keep their order', async () => {
  const sc = await newContext();
  await sc.setCheckpointDir(newFolder());
  const { note, take } = newJournal();
  let names = 0;
  const property = fc.asyncProperty(fc.array(runs, { minLength: 1, maxLength: 4 }), async (series) => {
    const memo = { name: `memo-${names++}`, version: 1 };
    const paid = new Set();
    for (const { records, partitions, concurrency, size, failing, isZipped } of series) {
      const callFor = async (batch) => {
        if (batch[0] % 5 === 0) await setTimeout(batch[0] % 3);
        if (batch.some((n) => failing.includes(n))) throw new Error('refused');
        return batch.map((n) => note(n) + 100);
      };
      const numbers = sc.parallelize(records, partitions);
      const rdd = size
        ? numbers.mapBatches(callFor, { memo, concurrency, size, onError: (_, batch) => batch })
        : numbers.mapAsync(async (n) => (await callFor([n]))[0], { memo, concurrency, onError: (_, n) => n });
      const results = await (isZipped ? rdd.zip(rdd).keys() : rdd).collect();

      expect(results.map((result) => result % 100)).toEqual(records);
      const [fellBack, succeeded] = [results.filter((n) => n < 100), results.filter((n) => n >= 100)];
      expect(fellBack.filter((n) => paid.has(n) || !(size || failing.includes(n)))).toEqual([]);
      for (const n of take().map(Number)) {
        expect(paid).not.toContain(n);
        paid.add(n);
      }
      expect(succeeded.filter((n) => !paid.has(n - 100))).toEqual([]);
    }
  });
  await fc.assert(property, { seed: 15, numRuns: cases(60) });
});
