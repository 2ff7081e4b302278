import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { AfterglowError, StorageLevel } from 'afterglow-rdd';
import { expect, test } from 'vitest';
import { newContext } from '../support/context.mjs';
import { newFolder } from '../support/files.mjs';

test("a checkpoint names core's own classes by a file that every release has", async () => {
  const sc = await newContext();
  const dir = newFolder();
  await sc.setCheckpointDir(dir);
  const rdd = sc.range(0, 1, 1, 1).map(() => [new AfterglowError('BAD_RECORD', 'bad'), StorageLevel.DISK_ONLY]);
  rdd.checkpoint({ name: 'kept' });
  await rdd.count();
  expect(await rdd.collect()).toEqual([[expect.any(AfterglowError), expect.any(StorageLevel)]]);

  const manifests = join(dir, 'kept', 'manifests');
  const { imports } = JSON.parse(readFileSync(join(manifests, readdirSync(manifests)[0]), 'utf8')).body;
  expect(imports.map(({ specifier }) => basename(specifier))).toEqual(['index.js']);
});
