import { AfterglowError } from '@afterglow/core';
import type { EngineWarning } from '@afterglow/core/internal';
import { redisStore } from '@afterglow/store-redis';
import type { Redis } from 'ioredis';
import { type Connection, KEY_PREFIX } from '../settings.js';
import { cannotCarry } from './redis-faults.js';

/** BullMQ waits for an absent Redis for ever. The store fails within seconds, and says why. */
export async function checkReachable(connection: Connection): Promise<void> {
  // With an exchange elsewhere, the user may have no right to the store's own keys.
  const backend = redisStore({ url: connection.url, keyPrefix: `${KEY_PREFIX}:` });
  try {
    await (await backend.open({ appId: 'cluster', executorId: 'check' })).close();
  } catch (error) {
    const lacksRights = error instanceof AfterglowError && error.message.includes('NOPERM');
    throw lacksRights ? cannotCarry(connection, error.cause) : error;
  }
}

/** Checks the version and the eviction policy, unless the user may not run INFO. */
export async function checkServer(client: Redis, { location }: Connection): Promise<EngineWarning | undefined> {
  const info = await client.info().catch((error) => {
    if (!/^NOPERM|unknown command/.test(error.message)) throw error;
  });
  if (!info) return undefined;
  const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1];
  const [major, minor] = (field('redis_version') ?? '').split('.').map(Number);
  if (major * 100 + minor < 602) throw new Error(`it is version ${major}.${minor}`);
  if (!(Number(field('maxmemory')) > 0) || field('maxmemory_policy') === 'noeviction') return undefined;
  return {
    code: 'CLUSTER_REDIS_EVICTS',
    message:
      `Redis at ${location} evicts keys (${field('maxmemory_policy')}), which can disconnect a worker and make it lose ` +
      'all that it has cached. Set maxmemory-policy to noeviction, and keep off-heap blocks on another server.',
  };
}
