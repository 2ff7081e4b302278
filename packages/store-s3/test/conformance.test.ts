import { s3Store } from '@afterglow/store-s3';
import { testBlockStore } from '@afterglow/testkit';
import { afterAll, test } from 'vitest';
import { startS3 } from '../../../test/support/servers.mjs';

const server = await startS3();
afterAll(() => server.stop());

testBlockStore(test, s3Store({ bucket: await server.createBucket(), prefix: 'blocks', client: server.client }));
