import { ignore, settledWithin } from '@afterglow/core/internal';
import { Relay, type RelaySubscription } from 'bullmq';
import { type Connection, KEY_PREFIX, OPEN_TIMEOUT_MS, tickMs } from '../settings.js';
import { answeredWithin } from './answered-within.js';
import { checkServer } from './check-server.js';
import type { PubSubEvents } from './pub-sub.js';
import { createClient } from './redis-client.js';

const CLOSE_TIMEOUT_MS = 2000;
/** Beyond this, BullMQ drops unread messages, and the lines that they belonged to end. */
const INBOX_LENGTH = 1_000_000;
/** Redis's own limit. Only an application's backends can make a message large. */
const MESSAGE_BYTES = 512 * 2 ** 20;

/** One BullMQ relay: an id, a lease, an inbox and two connections. */
export interface RelayNode {
  publish(topic: string, data: unknown): Promise<number>;
  subscribe(topic: string, listener: (data: unknown) => void): Promise<RelaySubscription>;
  /** The topics that Redis sends to this node. */
  routedTopics(): Promise<string[]>;
  /** Never rejects. */
  close(): Promise<void>;
}

export interface NodeEvents extends PubSubEvents {
  /** Is told of every error while the node is open, also of those that a call rejects with. */
  failed(error: unknown): void;
}

export async function openRelayNode(connection: Connection, events: NodeEvents): Promise<RelayNode> {
  let isOpen = false;
  let socketError: Error | undefined;
  const failed = (error: unknown): void => void (isOpen && events.failed(error));
  const reporting = <T>(call: Promise<T>): Promise<T> => {
    call.catch(failed);
    return call;
  };

  const client = createClient(connection, {
    refused(error) {
      failed(error);
      // At the start, it is more likely a wrong address than a failover.
      return isOpen;
    },
    unreachable: () => failed(socketError ?? 'it closes every connection'),
  }).on('ready', () => {
    socketError = undefined;
  });
  const relay = new Relay({
    connection: client,
    prefix: KEY_PREFIX,
    namespace: connection.name,
    leaseDuration: connection.leaseMs,
    heartbeatInterval: tickMs(connection),
    blockTimeout: tickMs(connection),
    inboxMaxLength: INBOX_LENGTH,
    maxMessageSize: MESSAGE_BYTES,
    // Its check needs INFO, and writes to the console. `checkServer` makes the same one.
    skipVersionCheck: true,
  });
  relay.on('recovered', events.leaseLost).on('error', (error: Error) => {
    // A dropped connection costs nothing if the next one works.
    if (isSocketError(error)) socketError = error;
    else failed(error);
  });

  async function close(): Promise<void> {
    isOpen = false;
    await settledWithin(relay.close(), CLOSE_TIMEOUT_MS);
    client.disconnect();
  }

  try {
    const opening = Promise.all([checkServer(client, connection), relay.waitUntilReady()]);
    const [warning] = await answeredWithin(opening, OPEN_TIMEOUT_MS);
    if (warning) events.warn(warning);
  } catch (error) {
    await close();
    throw error;
  }
  isOpen = true;

  return {
    publish: async (topic, data) => (await reporting(relay.publish(topic, data))).nodes,
    async subscribe(topic, listener) {
      const subscription = await reporting(relay.subscribe(topic, ({ data }) => listener(data)));
      return { ...subscription, unsubscribe: () => reporting(subscription.unsubscribe()).catch(ignore) };
    },
    async routedTopics() {
      const subscriptions = await reporting(relay.getSubscriptions({ nodeId: relay.nodeId }));
      return subscriptions.map(({ pattern }) => pattern);
    },
    close,
  };
}

function isSocketError(error: Error & { code?: string }): boolean {
  return /^E[A-Z]+$|^EAI_/.test(error.code ?? '') || error.message.startsWith('Socket timeout');
}
