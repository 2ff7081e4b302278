import { AfterglowError } from '@afterglow/core';
import { checkInteger, MAX_TIMER_MS } from '@afterglow/core/internal';
import { redisStore } from '@afterglow/store-redis';

/** The options with which drivers and workers find each other. */
export interface ConnectionOptions {
  /** The address of the cluster's Redis, as `redis://user:password@host:port/db`. Use `rediss://` for TLS. */
  url: string;
  /** The name of the cluster, which keeps several clusters apart on one Redis. The default is `'default'`. */
  name?: string;
  /** How long this process may be silent before the others treat it as dead. The default is 15 seconds. */
  leaseMs?: number;
}

export interface Connection extends Required<ConnectionOptions> {
  /** The address, with no secret in it. */
  location: string;
}

export const CONNECTION_OPTIONS = ['url', 'name', 'leaseMs'] as const;
/** What each of a cluster's keys starts with, before a colon. */
export const KEY_PREFIX = 'afterglow-cluster-v1';
export const OPEN_TIMEOUT_MS = 10_000;
/** Leases are renewed, and lines and applications are checked, this many times in each lease. */
export const TICKS_PER_LEASE = 5;

export function tickMs({ leaseMs }: { leaseMs: number }): number {
  return Math.ceil(leaseMs / TICKS_PER_LEASE);
}

export function readConnection({ url, name = 'default', leaseMs = 15_000 }: ConnectionOptions): Connection {
  if (typeof name !== 'string' || !/^[\w-]{1,64}$/.test(name)) {
    throw new AfterglowError('INVALID_ARGUMENT', "A cluster's name must be 1 to 64 letters, digits, _ or -.");
  }
  checkInteger('leaseMs', leaseMs, 500, MAX_TIMER_MS);
  const location = locationOf(url);
  // ioredis turns TLS on only for text that starts with exactly `rediss://`.
  return { url: new URL(url).href, name, leaseMs, location };
}

function locationOf(url: string): string {
  try {
    return redisStore({ url }).location as string;
  } catch {
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      "The cluster's Redis URL must look like redis://user:password@host:6379/0, or rediss:// for TLS. Percent-encode the password.",
    );
  }
}
