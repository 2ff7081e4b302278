import { redisStore } from '@afterglow/store-redis';
import { testBlockStore } from '@afterglow/testkit';
import { afterAll, describe, test } from 'vitest';
import { startRedis, startRedisCluster } from '../../../test/support/servers.mjs';
import { patiently } from './support.js';

const [server, cluster] = await Promise.all([startRedis(), startRedisCluster()]);
afterAll(() => Promise.all([server.stop(), cluster.stop()]));

describe('one server', () => testBlockStore(test, redisStore(patiently({ url: server.url }))));
describe('a Cluster of three', () => testBlockStore(test, redisStore(patiently({ cluster: cluster.urls }))));
