import { createContext } from '@afterglow/core';
import { s3Files } from '@afterglow/store-s3';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { chunksOf, textOf } from '../../../test/support/chunks.mjs';
import { startS3 } from '../../../test/support/servers.mjs';
import { open, openFiles, refuse, startProxy } from './support.js';

const server = await startS3({ private: true });
afterAll(() => server.stop());

const OBJECT_RIGHTS = ['s3:GetObject', 's3:PutObject', 's3:DeleteObject', 's3:AbortMultipartUpload'];
const OPEN_FOLDERS = ['in/*', 'out/*', 'empty/*'];

async function setUp(listing: object) {
  const Bucket = await server.createBucket();
  for (const Key of ['in/a.txt', 'in/b.txt', 'inner.txt', 'secret.txt', 'secrets/a.txt']) {
    await server.sdk.putObject({ Bucket, Key, Body: Buffer.from(Key) });
  }
  const client = await server.limitedTo([
    { Effect: 'Allow', Action: OBJECT_RIGHTS, Resource: OPEN_FOLDERS.map((keys) => `arn:aws:s3:::${Bucket}/${keys}`) },
    { Effect: 'Allow', Action: ['s3:ListBucket'], Resource: [`arn:aws:s3:::${Bucket}`], ...listing },
  ]);
  const sc = await createContext({ executors: 'inline', fileSystems: { s3: s3Files({ client }) } });
  onTestFinished(() => sc.stop());
  return { sc, client, Bucket, root: `s3://${Bucket}` };
}

describe.each([
  ['the whole bucket', {}],
  ['only those', { Condition: { StringLike: { 's3:prefix': OPEN_FOLDERS } } }],
])('with rights to some folders, and the right to list %s', (_, listing) => {
  test('those folders are read, saved to and overwritten', async () => {
    const { sc, root } = await setUp(listing);
    await sc.textFile(`${root}/in`).saveAsTextFile(`${root}/out`);
    expect(await sc.textFile(`${root}/out`).collect()).toEqual(['in/a.txt', 'in/b.txt']);

    await expect(sc.range(0, 1).saveAsTextFile(`${root}/out`)).rejects.toMatchObject({ code: 'OUTPUT_EXISTS' });
    await sc.textFile(`${root}/in/b*`).saveAsTextFile(`${root}/out`, { overwrite: true });
    expect(await sc.textFile(`${root}/out/part-*`).collect()).toEqual(['in/b.txt']);
    await expect(sc.textFile(`${root}/empty`).count()).rejects.toMatchObject({ code: 'INPUT_NOT_FOUND' });
  });

  test('anything else is refused, and not taken for missing', async () => {
    const { sc, root } = await setUp(listing);
    const refusalOf = (path: string) => ({ code: 'STORE_REFUSED', message: expect.stringContaining(path) });
    for (const path of [`${root}/secret.txt`, `${root}/secrets`]) {
      await expect(sc.textFile(path).count()).rejects.toMatchObject(refusalOf(path));
    }
    for (const path of [`${root}/secret.txt`, `${root}/elsewhere`]) {
      await expect(sc.range(0, 1).saveAsTextFile(path)).rejects.toMatchObject(refusalOf(path));
    }
  });

  test('a store in such a folder works', async () => {
    const { client, Bucket } = await setUp(listing);
    const store = await open({ bucket: Bucket, prefix: 'out', client });
    await store.put('block', chunksOf('kept'));
    expect([await textOf(await store.get('block')), await store.get('absent')]).toEqual(['kept', undefined]);
  });
});

test('wrong credentials are named as the cause, though the answer to a HEAD does not say so', async () => {
  const credentials = { ...server.client.credentials, secretAccessKey: 'wrong' };
  const files = await openFiles({ ...server.client, credentials });
  await expect(files.stat(`s3://${await server.createBucket()}/in`)).rejects.toMatchObject({
    code: 'STORE_REFUSED',
    message: expect.stringContaining('SignatureDoesNotMatch'),
  });
});

test('a refused read is a miss only if a listing shows that the block is not there', async () => {
  const endpoint = await startProxy(server.url, ({ url }, response) => {
    return url?.includes('x-id=GetObject') && refuse(response, 403, 'AccessDenied');
  });
  const store = await open({ bucket: await server.createBucket(), client: { ...server.client, endpoint } });
  await store.put('block-10', chunksOf('kept'));

  expect(await store.get('block-1')).toBeUndefined();
  await expect(store.get('block-10')).rejects.toMatchObject({ code: 'STORE_REFUSED' });
});
