import { AfterglowError, type StoreBackend } from '@afterglow/core';
import { settingsFrom } from '@afterglow/core/internal';
import type { Config } from '../config.js';

/** Named caches are in `offHeap`. A dead application may have left blocks in any of these. */
interface SharedBackends {
  stores: { offHeap: StoreBackend; disk?: StoreBackend };
  exchange?: StoreBackend;
}

export async function redisBackends(url: string): Promise<SharedBackends> {
  const { redisStore } = await import('@afterglow/store-redis');
  return { stores: { offHeap: redisStore({ url }) } };
}

export function configuredBackends({ file, options }: Config): SharedBackends {
  const { stores, exchange } = settingsFrom(options).backends;
  const { offHeap, disk } = stores;
  if (!offHeap) {
    const message = `The config ${file} has no stores.offHeap, the store that holds named caches. Add it, or use --redis URL.`;
    throw new AfterglowError('INVALID_ARGUMENT', message);
  }
  // An executor's own disk holds nothing of other applications, and may not exist on this machine.
  return { stores: { offHeap, disk: disk?.shared ? disk : undefined }, exchange };
}
