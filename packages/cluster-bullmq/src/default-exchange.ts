// Executors import this file, so it must not load BullMQ. It loads Redis's client only once the exchange is used.
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import type { BlockStore, Site } from '@afterglow/core';

const slotOf = (appId: string): string => `afterglow/cluster-redis/${appId}`;

/** A worker may reach the cluster's Redis by another address than the driver does. Threads started later inherit it. */
export function setOwnRedisUrl(appId: string, url: string | undefined): void {
  setEnvironmentData(slotOf(appId), url as string);
}

export async function openClusterRedis(driverUrl: string, site: Site): Promise<BlockStore> {
  const url = (getEnvironmentData(slotOf(site.appId)) as string | undefined) ?? driverUrl;
  const { redisStore } = await import('@afterglow/store-redis');
  return redisStore({ url }).open(site);
}
