import { createContext } from '@afterglow/core';
import { s3Files } from '@afterglow/store-s3';
import { expect, onTestFinished, test } from 'vitest';
import { collect } from '../../../test/support/chunks.mjs';
import { upTo } from '../../../test/support/values.mjs';
import { startDirectoryBucket } from './directory-bucket.js';
import { open, openFiles, startServer } from './support.js';

const keysOf = (count: number, key: (n: number) => string): string[] => upTo(count).map(key);

async function listWithoutSkipped(keys: string[]) {
  const { client, root, counts } = await startDirectoryBucket(keys);
  const files = await openFiles(client);
  const listed = await collect(files.list(`${root}/in`, (subfolder) => !subfolder.endsWith('skipped')));
  return { found: listed.map(({ path }) => path.slice(root.length + 1)).sort(), requests: counts.listings };
}

test('output of many pages is saved to a directory bucket, replaced and read back', async () => {
  const { client, root, objects } = await startDirectoryBucket();
  const sc = await createContext({ executors: 'inline', fileSystems: { s3: s3Files({ client }) } });
  onTestFinished(() => sc.stop());
  await sc.range(0, 14, 1, 14).saveAsTextFile(`${root}/out`);
  await sc.range(0, 11, 1, 11).saveAsTextFile(`${root}/out`, { overwrite: true });

  expect(await sc.textFile(`${root}/out`).collect()).toEqual(upTo(11).map(String));
  expect(objects.size).toBe(12);
});

test('a store in a directory bucket lists by any prefix', async () => {
  const wanted = keysOf(9, (n) => `rdd/part-${n}`);
  const { bucket, client } = await startDirectoryBucket([...wanted, 'rdd/other', 'part-0']);
  const listed = await collect((await open({ bucket, client })).list('rdd/pa'));
  expect(listed.map(({ key }) => key).sort()).toEqual(wanted);
});

test('a listing gives each file once, and does not page through large folders that are skipped', async () => {
  const wanted = [...keysOf(9, (n) => `in/${n}`), ...keysOf(9, (n) => `in/sub/${n}`), 'in/sub/deep/0'];
  const skipped = [...keysOf(400, (n) => `in/skipped/${n}`), ...keysOf(400, (n) => `in/sub/skipped/${n}`)];
  const { found, requests } = await listWithoutSkipped([...wanted, ...skipped]);

  expect(found).toEqual(wanted.sort());
  expect(requests).toBeLessThan(20);
});

test('a listing does not take a request for each of many small folders', async () => {
  const wanted = keysOf(100, (n) => `in/${n}/file`);
  const { found, requests } = await listWithoutSkipped([...wanted, ...keysOf(12, (n) => `in/skipped/${n}`)]);

  expect(found).toEqual(wanted.sort());
  expect(requests).toBeLessThan(wanted.length);
});

test('a listing whose pages go round in a circle fails', async () => {
  const next = '<IsTruncated>true</IsTruncated><NextContinuationToken>again</NextContinuationToken>';
  const endpoint = await startServer((_, response) => response.end(`<ListBucketResult>${next}</ListBucketResult>`));
  await expect(collect((await openFiles({ endpoint })).list('s3://jobs/in'))).rejects.toThrow('next page');
});
