import { AfterglowError } from 'afterglow-rdd';
import { wrapStore } from 'afterglow-rdd/backend';
import { expect, test } from 'vitest';
import { folderStore } from '../../examples/custom-backend.mjs';
import { newContext } from '../support/context.mjs';
import { newFolder } from '../support/files.mjs';
import { failureOf } from '../support/values.mjs';

const errorOf = (code) => Object.assign(new Error('The vault says no.'), { name: 'AfterglowError', code });

const unreadable = (code) => wrapStore(folderStore(newFolder()), () => ({ get: () => Promise.reject(errorOf(code)) }));

test("a backend's error keeps its code, though the backend imports nothing of Afterglow", async () => {
  const offHeap = { ...folderStore(newFolder()), open: () => Promise.reject(errorOf('STORE_REFUSED')) };
  const error = await failureOf(newContext({ stores: { offHeap } }));
  expect(error).toBeInstanceOf(AfterglowError);
  expect([error.code, error.message]).toEqual(['STORE_REFUSED', expect.stringContaining('The vault says no.')]);
});

test.each([
  ['a cache on disk', 'disk', (rdd) => rdd.persist('DISK_ONLY')],
  ['a cache off-heap', 'offHeap', (rdd) => rdd.persist('OFF_HEAP')],
  ['shuffle output', 'disk', (rdd) => rdd.repartition(2)],
])('a wrong key for %s fails the job, and is not repaired', async (_, slot, store) => {
  const sc = await newContext({ stores: { [slot]: unreadable('WRONG_KEY') }, budget: 1000 });
  const rdd = store(sc.range(0, 1000, 1, 2));
  const error = await failureOf(rdd.sum().then(() => rdd.sum()));
  expect([error.code, sc.warnings]).toEqual(['WRONG_KEY', []]);
});
