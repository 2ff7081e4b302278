import { taskContext } from '@afterglow/core';
import { createContext } from 'afterglow-rdd';
import { expect, onTestFinished, test } from 'vitest';

test('cancelAllJobs rejects every running action, and keeps the cache and the context', async () => {
  const sc = await createContext({ executors: 2 });
  onTestFinished(() => sc.stop());
  const numbers = sc.range(0, 100, 1, 2).cache();
  await numbers.count();
  const stuck = numbers.mapAsync(
    () => new Promise((resolve) => taskContext().signal.addEventListener('abort', resolve)),
  );
  const outcomes = Promise.allSettled([stuck.count(), stuck.collect()]);
  await expect.poll(() => sc.getExecutorDetails().some(({ activeTasks }) => activeTasks > 0)).toBe(true);

  sc.cancelAllJobs();

  expect(await outcomes).toMatchObject([{ reason: { code: 'CANCELLED' } }, { reason: { code: 'CANCELLED' } }]);
  expect(await numbers.count()).toBe(100);
  const jobs = sc.getJobs();
  expect(jobs.map(({ status }) => status)).toEqual(['succeeded', 'cancelled', 'cancelled', 'succeeded']);
  expect(jobs[3].stages[0].tasks.map(({ cacheHits }) => cacheHits)).toEqual([1, 1]);
});
