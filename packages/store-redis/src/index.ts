import type { StoreBackend } from '@afterglow/core';
import { type RedisStoreOptions, readSettings } from './settings.js';
import { openRedisStore } from './store.js';

export type { RedisStoreOptions } from './settings.js';

/** Keeps blocks in Redis or a Redis Cluster, outside the executors. It fits the `offHeap` slot. */
export function redisStore(options: RedisStoreOptions): StoreBackend {
  const settings = readSettings(options);
  return {
    name: 'redis',
    shared: true,
    durable: false,
    location: settings.location,
    open: () => openRedisStore(settings),
  };
}
