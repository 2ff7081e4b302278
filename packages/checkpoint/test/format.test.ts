import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { AfterglowError } from '@afterglow/core';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fileNamesIn } from '../../../test/support/disk.mjs';
import { newFolder } from '../../../test/support/files.mjs';
import { contentsAt, setUp } from './helpers.js';

const NAME = 'Word counts';

async function stored(fixture = 'v1') {
  const dir = newFolder();
  cpSync(new URL(`fixtures/stored/${fixture}`, import.meta.url), dir, { recursive: true });
  const path = join(dir, fileNamesIn(dir).find((file) => file.includes('manifests')) as string);
  return { ...(await setUp(dir)), path, original: readFileSync(path) };
}

test('a checkpoint stored in version 1 loads, reads and is found', async () => {
  const { store } = await stored();
  const manifest = await store.load(NAME);
  expect(manifest).toMatchObject({ name: NAME, description: 'a fixture', partitioner: 'hash' });
  expect(await contentsAt(store, NAME)).toEqual(['first', '']);
  expect(await store.find(NAME, 'f0')).toEqual(manifest.partitions[0]);
});

test('a stored manifest keeps what its classes import', async () => {
  const { store } = await stored('v1-imports');
  expect((await store.load('buoys')).imports).toEqual([{ specifier: './units.js', from: 'file:///app/buoy.js' }]);
});

test.each([
  ['v1', NAME],
  ['v1-imports', 'buoys'],
])('the manifest of %s is still written byte for byte', async (fixture, name) => {
  const { store, original } = await stored(fixture);
  expect(readFileSync(await store.commit(await store.load(name)))).toEqual(original);
});

test('a newer version is refused by name, and left untouched', async () => {
  const { store, path } = await stored();
  const newer = '{"format":"afterglow-checkpoint-manifest","version":7,"shape":"unknown"}';
  writeFileSync(path, newer);
  await expect(store.load(NAME)).rejects.toMatchObject({
    code: 'FORMAT_UNSUPPORTED',
    message: expect.stringContaining(`${path} has format version 7`),
  });
  expect(readFileSync(path, 'utf8')).toBe(newer);
});

test('a manifest with any bytes changed, added or cut loads as it was or is refused', async () => {
  const { store, path, original } = await stored();
  const manifest = await store.load(path);
  const splice = fc.tuple(
    fc.nat(original.length),
    fc.oneof(fc.nat(2), fc.nat(original.length)),
    fc.uint8Array({ maxLength: 2 }),
  );
  const property = fc.asyncProperty(splice, async ([at, removed, added]) => {
    writeFileSync(path, Buffer.concat([original.subarray(0, at), added, original.subarray(at + removed)]));
    const outcome = await store.load(path).catch((error) => error);
    if (outcome instanceof AfterglowError) expect(['CHECKPOINT_DAMAGED', 'FORMAT_UNSUPPORTED']).toContain(outcome.code);
    else expect(outcome).toEqual(manifest);
  });
  await fc.assert(property, { seed: 5, numRuns: 600 });
});

test('a body of the wrong shape is damage, even under a right checksum', async () => {
  const { store, path, original } = await stored();
  const { body: good, ...envelope } = JSON.parse(original.toString());
  const receipt = fc.oneof(
    fc.jsonValue(),
    fc
      .constantFrom({ key: '../../outside' }, { size: -1 }, { size: 0.5 }, { checksum: 2 ** 32 })
      .map((change) => ({ ...good.partitions[0], ...change })),
  );
  const bodies = fc.oneof(
    fc.jsonValue(),
    fc.jsonValue().map((name) => ({ ...good, name })),
    receipt.map((bad) => ({ ...good, partitions: [good.partitions[0], bad] })),
  );
  const property = fc.asyncProperty(bodies, async (body) => {
    writeFileSync(path, JSON.stringify({ ...envelope, checksum: crc32(JSON.stringify(body)), body }));
    await expect(store.load(path)).rejects.toMatchObject({ code: 'CHECKPOINT_DAMAGED' });
  });
  await fc.assert(property, { seed: 5, numRuns: 300 });
});
