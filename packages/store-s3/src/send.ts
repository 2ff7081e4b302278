import { setTimeout as sleep } from 'node:timers/promises';
import type { Address } from './address.js';
import { withDeadline } from './deadline.js';
import { failTo, isThrottling } from './errors.js';

/**
 * Ends the waits that the socket timeout cannot see: for credentials, for an answer that trickles, and in a handler of
 * the user's own. S3 may take several minutes to join the parts of a large object.
 */
export const LONGEST_WAIT_MS = 10 * 60_000;
/** An upload gets more time, enough for a link of 10 kB/s. */
const SLOWEST_BYTES_PER_MS = 10;

/**
 * The SDK's own retries give up within seconds, which is less than S3 takes to adapt to a load. Raising its
 * `maxAttempts` would also delay the report of an outage. These rounds are for throttling only, and last half a minute.
 */
const THROTTLED_ROUNDS = 8;
const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 10_000;

interface SendOptions {
  signal?: AbortSignal;
  /** Whether a request that is under way outlives `signal`, because we must learn if it took effect. */
  runsToEnd?: boolean;
  deadlineMs?: number;
}

export const deadlineToUpload = (bytes: number) => LONGEST_WAIT_MS + Math.ceil(bytes / SLOWEST_BYTES_PER_MS);

/**
 * Makes a request that always ends, and makes it again while the server throttles it. Rejects with a translated error,
 * or with the reason of `signal`. `action` is a verb such as `read`.
 */
export async function send<T>(
  action: string,
  address: Address,
  request: (options: { abortSignal: AbortSignal }) => Promise<T>,
  { signal, runsToEnd, deadlineMs = LONGEST_WAIT_MS }: SendOptions = {},
): Promise<T> {
  const fail = failTo(action, address, signal);
  for (let round = 1; ; round++) {
    signal?.throwIfAborted();
    try {
      return await withDeadline(deadlineMs, (abortSignal) => request({ abortSignal }), runsToEnd ? undefined : signal);
    } catch (error) {
      if (!isThrottling(error) || round === THROTTLED_ROUNDS) fail(error);
    }
    // At random, so that requests which were refused together do not return together.
    const pauseMs = Math.random() * Math.min(FIRST_PAUSE_MS * 2 ** (round - 1), LONGEST_PAUSE_MS);
    await sleep(pauseMs, undefined, { signal }).catch(fail);
  }
}
