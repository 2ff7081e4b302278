import { isIP } from 'node:net';
import { ignore } from '@afterglow/core/internal';
import { Redis } from 'ioredis';
import { type Connection, tickMs } from '../settings.js';

/**
 * The server is not, or not yet, a working primary. After a failover the old primary keeps its connections, and only
 * a new connection follows the address. Redis 6.2 wraps a script's error in a longer message.
 */
export const NOT_A_PRIMARY = /\b(READONLY|MASTERDOWN|LOADING)\b|^UNBLOCKED force/;
/** What ioredis's `reconnectOnError` returns to send the refused command again on the new connection. */
const RECONNECT_AND_RESEND = 2;
/** The address may lead to the old primary for a while, and every process of the cluster is asking. */
const AFTER_REFUSAL_MS = 250;

export interface ClientEvents {
  /** Redis has said that it is not a primary. Returns whether to wait for one, or else to fail the command. */
  refused(error: Error): boolean;
  /** Several attempts to connect have failed in a row. */
  unreachable(): void;
}

/** A client that reconnects for ever. BullMQ copies its options for the connection on which it reads the inbox. */
export function createClient(connection: Connection, events: ClientEvents): Redis {
  const tick = tickMs(connection);
  let refusedAt = Number.NEGATIVE_INFINITY;
  return new Redis(connection.url, {
    ...serverNameOf(new URL(connection.url)),
    maxRetriesPerRequest: null,
    retryStrategy(attempt) {
      if (attempt > 3) events.unreachable();
      const least = performance.now() - refusedAt < AFTER_REFUSAL_MS ? AFTER_REFUSAL_MS : 0;
      return Math.min(Math.max(attempt * 50, least), tick);
    },
    reconnectOnError(error) {
      if (!NOT_A_PRIMARY.test(error.message) || !events.refused(error)) return false;
      refusedAt = performance.now();
      return RECONNECT_AND_RESEND;
    },
    // It needs INFO, which an ACL may forbid, and then writes to the console.
    enableReadyCheck: false,
    // Finds a connection that died without closing, while there is still time to renew the lease.
    socketTimeout: 3 * tick,
    disconnectTimeout: 50,
  }).on('error', ignore); // The relay passes these on.
}

/** Node sends no TLS server name (SNI) unless it is given one. TLS allows no IP address there. */
function serverNameOf({ protocol, hostname }: URL): { tls?: { servername: string } } {
  const isName = !hostname.startsWith('[') && !isIP(hostname);
  return protocol === 'rediss:' && isName ? { tls: { servername: hostname.replace(/\.$/, '') } } : {};
}
