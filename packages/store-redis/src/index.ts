import type { StoreBackend } from '@afterglow/core';
import { checkClientFunction, makeSettings } from './client-options.js';
import { hasAddress, knownOptions, type RedisStoreOptions, readSettings } from './settings.js';
import { openRedisStore } from './store.js';

export type { RedisStoreOptions } from './settings.js';

/**
 * Makes a store that keeps blocks in Redis or a Redis Cluster, where they survive the loss of an executor. Pass it to
 * `createContext` as `stores.offHeap`.
 */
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
