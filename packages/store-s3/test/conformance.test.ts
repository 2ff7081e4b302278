import { s3Files, s3Store } from '@afterglow/store-s3';
import { type TestFunction, testBlockStore, testFileSystem } from '@afterglow/testkit';
import { afterAll, test } from 'vitest';
import { startS3 } from '../../../test/support/servers.mjs';

const server = await startS3();
afterAll(() => server.stop());

// MinIO makes a writer wait for a paused reader of the same object, until that reader's socket times out.
const client = { ...server.client, requestHandler: { socketTimeout: 4000 }, maxAttempts: 6 };

testBlockStore(test, s3Store({ bucket: await server.createBucket(), prefix: 'blocks', client }), {
  timeoutMs: 180_000,
});

// Saving a thousand files takes four requests for each, and the store's long listing above turns pages with the same code.
const unlessLong: TestFunction = (name, options, run) =>
  (name.includes('long listing') ? test.skip : test)(name, options, run);
testFileSystem(unlessLong, s3Files({ client }), {
  root: `s3://${await server.createBucket()}/files`,
  timeoutMs: 180_000,
});
