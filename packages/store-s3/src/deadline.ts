import { unlessAborted } from '@afterglow/core/backend';

const TICKS = 60;

export const timedOut = (ms: number) =>
  Object.assign(new Error(`no answer from the server, or from the source of credentials, within ${ms} ms`), {
    name: 'TimeoutError',
  });

/**
 * Runs `request` with a signal that aborts after `ms`, or when `signal` does, and then rejects whether the request
 * heeds that or not. Time is counted in timer ticks, since `AbortSignal.timeout` would hold a stretch in which the
 * thread was computing against the server. Core counts its own limits that way too, but does not export its timers.
 */
export async function withDeadline<T>(
  ms: number,
  request: (abortSignal: AbortSignal) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  signal?.throwIfAborted();
  const stop = new AbortController();
  const cancel = () => stop.abort(signal?.reason);
  signal?.addEventListener('abort', cancel);
  let ticks = 0;
  const timer = setInterval(() => {
    if (++ticks > TICKS) stop.abort(timedOut(ms));
  }, ms / TICKS);
  try {
    return await unlessAborted(request(stop.signal), stop.signal);
  } finally {
    clearInterval(timer);
    signal?.removeEventListener('abort', cancel);
  }
}
