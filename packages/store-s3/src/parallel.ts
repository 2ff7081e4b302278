/** Runs `work` on each item, `limit` at a time. At the first error it starts no more, waits for the rest, and throws. */
export async function inParallel<T>(
  items: AsyncIterable<T> | Iterable<T>,
  limit: number,
  work: (item: T, index: number) => Promise<unknown>,
): Promise<void> {
  const running = new Set<Promise<unknown>>();
  let failed: { error: unknown } | undefined;
  const fail = (error: unknown) => {
    failed ??= { error };
  };
  let index = 0;
  try {
    for await (const item of items) {
      if (failed) break;
      const task: Promise<unknown> = work(item, index++)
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
