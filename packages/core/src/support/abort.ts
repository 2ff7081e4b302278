import { ignore } from './async.js';

/**
 * Waits for `work`, but rejects with the signal's reason as soon as `signal` aborts. It does not stop the work itself.
 */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    signal.addEventListener('abort', abort, { once: true });
    work.then(resolve, reject).then(() => signal.removeEventListener('abort', abort));
    if (signal.aborted) abort();
  });
}

/**
 * Yields the items of `source`, but throws the signal's reason as soon as `signal` aborts, even while it is waiting for
 * the next item.
 */
export async function* untilAborted<T>(source: AsyncIterable<T>, signal: AbortSignal): AsyncGenerator<T> {
  const iterator = (async function* () {
    yield* source;
  })();
  try {
    for (;;) {
      signal.throwIfAborted();
      const next = await unlessAborted(iterator.next(), signal);
      if (next.done) return;
      yield next.value;
    }
  } finally {
    // A source that is stuck would not return either, and the put already has its error.
    const returned = iterator.return().catch(ignore);
    if (!signal.aborted) await returned;
  }
}
