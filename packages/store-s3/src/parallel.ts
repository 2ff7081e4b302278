import { setMaxListeners } from 'node:events';

/**
 * Runs `work` on each item, `limit` at a time. At the first error it cancels the rest, waits for them
 * to end, and throws that error.
 */
export async function inParallel<T>(
  items: AsyncIterable<T> | Iterable<T>,
  limit: number,
  work: (item: T, index: number, cancelled: AbortSignal) => Promise<unknown>,
): Promise<void> {
  const failure = new AbortController();
  setMaxListeners(0, failure.signal);
  const running = new Set<Promise<unknown>>();
  let failed: { error: unknown } | undefined;
  const fail = (error: unknown) => {
    failed ??= { error };
    failure.abort();
  };
  let index = 0;
  try {
    for await (const item of items) {
      if (failed) break;
      const task: Promise<unknown> = work(item, index++, failure.signal)
        .catch(fail)
        .then(() => running.delete(task));
      running.add(task);
      if (running.size === limit) await Promise.race(running);
    }
  } catch (error) {
    fail(error);
  }
  await Promise.all(running);
  if (failed) throw failed.error;
}
