import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { checkpointer } from '@afterglow/checkpoint';
import { diskStore } from '@afterglow/store-disk';
import { compressed, encrypted } from '@afterglow/store-layers';
import { redisStore } from '@afterglow/store-redis';
import { testBlockStore, testCheckpointer } from '@afterglow/testkit';
import { afterAll, describe, test } from 'vitest';
import { startRedis } from '../../../test/support/servers.mjs';
import { KEY as key } from './support.js';

const redis = await startRedis();
const dir = mkdtempSync(join(tmpdir(), 'store-layers-'));
afterAll(() => redis.stop());
afterAll(() => rmSync(dir, { recursive: true }));

describe('compressed, on disk', () => testBlockStore(test, compressed(diskStore({ dir }))));
describe('encrypted, in Redis', () => testBlockStore(test, encrypted(redisStore({ url: redis.url }), { key })));
describe('both, under a checkpointer', () =>
  testCheckpointer(test, checkpointer(compressed(encrypted(diskStore({ dir, durable: true }), { key })))));
