import { AfterglowError } from '@afterglow/core';
import { ignore, messageOf, settledWithin } from '@afterglow/core/internal';
import { redisStore } from '@afterglow/store-redis';
import { Relay } from 'bullmq';
import { Redis } from 'ioredis';
import { type Connection, tickMs } from '../settings.js';
import type { Station, StationEvents } from './station.js';

const KEY_PREFIX = 'afterglow-cluster-v1';
const OPEN_TIMEOUT_MS = 10_000;
const CLOSE_TIMEOUT_MS = 2000;
/** Beyond this, BullMQ drops unread messages, and the lines that they belonged to end. */
const INBOX_LENGTH = 1_000_000;
/** Redis's own limit. Only an application's backends can make a message large. */
const MESSAGE_BYTES = 512 * 2 ** 20;

/** A station on BullMQ's relay. All of its keys expire with its lease, so a dead process leaves none. */
export async function openRelayStation(connection: Connection, events: StationEvents): Promise<Station> {
  const { url, name, leaseMs } = connection;
  // BullMQ waits for an absent Redis for ever. The store fails within seconds, and says why.
  await (await redisStore({ url }).open({ appId: 'cluster', executorId: 'check' })).close();

  const client = new Redis(url, {
    maxRetriesPerRequest: null,
    retryStrategy: (attempt) => Math.min(attempt * 50, tickMs(connection)),
    // Finds a connection that died without a word, while there is still time to renew the lease.
    socketTimeout: 3 * tickMs(connection),
    disconnectTimeout: 50,
  }).on('error', ignore);
  const relay = new Relay({
    connection: client,
    prefix: KEY_PREFIX,
    namespace: name,
    leaseDuration: leaseMs,
    heartbeatInterval: tickMs(connection),
    blockTimeout: tickMs(connection),
    inboxMaxLength: INBOX_LENGTH,
    maxMessageSize: MESSAGE_BYTES,
    // Its check writes to the console. `checkServer` makes the same one.
    skipVersionCheck: true,
  });
  // The relay retries after an error. What it cannot repair shows as a lapse, or as a line that ends.
  relay.on('error', ignore).on('recovered', events.lapsed);
  const close = async (): Promise<void> => {
    await settledWithin(relay.close(), CLOSE_TIMEOUT_MS);
    client.disconnect();
  };

  let timer: NodeJS.Timeout | undefined;
  try {
    await Promise.race([
      Promise.all([client.info().then((info) => checkServer(info, connection, events)), relay.waitUntilReady()]),
      new Promise((_, reject) => {
        timer = setTimeout(reject, OPEN_TIMEOUT_MS, new Error(`no answer for ${OPEN_TIMEOUT_MS} ms`));
      }),
    ]);
  } catch (error) {
    await close();
    throw new AfterglowError(
      'STORE_REFUSED',
      `Redis at ${connection.location} cannot carry the cluster (${messageOf(error)}). ` +
        'It must be a primary, version 6.2 or later, with memory to spare, and allow scripts and streams.',
    );
  } finally {
    clearTimeout(timer);
  }

  return {
    publish: async (topic, data) => (await relay.publish(topic, data)).nodes,
    async subscribe<T>(topic: string, listener: (data: T) => void) {
      const subscription = await relay.subscribe<T>(topic, ({ data }) => listener(data));
      return () => void subscription.unsubscribe().catch(ignore);
    },
    close,
  };
}

function checkServer(info: string, { location }: Connection, { warn }: StationEvents): void {
  const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1];
  const [major, minor] = (field('redis_version') ?? '').split('.').map(Number);
  if (major * 100 + minor < 602) throw new Error(`it is version ${major}.${minor}`);
  if (Number(field('maxmemory')) > 0 && field('maxmemory_policy') !== 'noeviction') {
    warn({
      code: 'CLUSTER_REDIS_EVICTS',
      message:
        `Redis at ${location} evicts keys (${field('maxmemory_policy')}), and an evicted lease or message costs a worker ` +
        'all that it has cached. Set maxmemory-policy to noeviction, and keep off-heap blocks on another server.',
    });
  }
}
