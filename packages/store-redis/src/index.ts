import type { StoreBackend } from '@afterglow/core';
import { checkClientFunction, makeSettings } from './client-options.js';
import { hasAddress, knownOptions, type RedisStoreOptions, readSettings } from './settings.js';
import { openRedisStore } from './store.js';

export type { RedisStoreOptions } from './settings.js';

/** Keeps blocks in Redis or a Redis Cluster, outside the executors. It fits the `offHeap` slot. */
export function redisStore(options: RedisStoreOptions): StoreBackend {
  const { client, ...plain } = knownOptions(options);
  const traits = { name: 'redis', shared: true, durable: false };
  if (client === undefined) {
    const settings = readSettings(plain);
    return { ...traits, location: settings.location, open: () => openRedisStore(settings) };
  }
  checkClientFunction(client);
  return {
    ...traits,
    ...(hasAddress(plain) && { location: readSettings(plain).location }),
    open: async () => openRedisStore(await makeSettings(plain, client)),
  };
}
