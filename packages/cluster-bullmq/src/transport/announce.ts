import { AfterglowError } from '@afterglow/core';
import { messageOf } from '@afterglow/core/internal';
import { type Connection, OPEN_TIMEOUT_MS } from '../settings.js';
import { answeredWithin } from './answered-within.js';

/** Puts a time limit on a process's first `PubSub` calls, which would otherwise wait for an absent Redis for ever. */
export async function announce<T>({ location, leaseMs }: Connection, calls: () => Promise<T>): Promise<T> {
  try {
    return await answeredWithin(calls(), Math.min(leaseMs, OPEN_TIMEOUT_MS));
  } catch (error) {
    throw new AfterglowError(
      'STORE_UNAVAILABLE',
      `Redis at ${location} failed while this process was joining the cluster (${messageOf(error)}). Check that it is up, and start again.`,
    );
  }
}
