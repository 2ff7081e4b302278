// Stores that refuse a block, or never answer.
import { AfterglowError, checkpointer, diskStore, StorageLevel } from 'afterglow-rdd';
import { expect, onTestFinished, test, vi } from 'vitest';
import { newContext, storageOf } from '../support/context.mjs';
import { newFolder, newJournal } from '../support/files.mjs';
import { failureOf, upTo } from '../support/values.mjs';

const never = () => new Promise(() => {});

/** A folder as a shared store. While `isBroken()`, the methods in `broken` take the place of its own. */
function faultyStore(broken, isBroken = () => true) {
  const inner = diskStore({ dir: newFolder(), durable: true });
  const open = async (site) => {
    const store = await inner.open(site);
    const choose = ([name, method]) => [name, (...args) => (isBroken() ? method : store[name])(...args)];
    return { ...store, ...Object.fromEntries(Object.entries(broken).map(choose)) };
  };
  return { ...inner, name: 'faulty', open };
}

const refusesAfter = (bytes) => async (_, chunks) => {
  let size = 0;
  for await (const chunk of bytes > 0 ? chunks : []) {
    size += chunk.length;
    if (size > bytes) break;
  }
  throw new Error('out of memory');
};

/** A context on this thread, in which a second of waiting passes in a moment. */
async function newHurriedContext(options) {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  const ticking = setTimeout(function tick() {
    vi.advanceTimersByTime(100);
    ticking.refresh();
  }, 2);
  onTestFinished(() => {
    clearTimeout(ticking);
    vi.useRealTimers();
  });
  return newContext({ executors: 'inline', ...options });
}

const wide = (n) => `${n}`.padEnd(10_000, `${n}`);

test.each([
  ['at once', 0, 20],
  ['at its end', Number.POSITIVE_INFINITY, 20],
  ['halfway through a large block', 12e6, 2000],
])('a block that the off-heap store refuses %s goes to disk, from one computation', async (_, bytes, count) => {
  for (const useMemory of [false, true]) {
    const sc = await newContext({ budget: '50KiB', stores: { offHeap: faultyStore({ put: refusesAfter(bytes) }) } });
    const { note, take } = newJournal();
    const rdd = sc.range(0, count, 1, 1).map(note).map(wide);
    rdd.persist(new StorageLevel(true, useMemory, true, false));
    for (const _ of upTo(2)) expect(await rdd.collect()).toEqual(upTo(count).map(wide));
    expect(take()).toHaveLength(count);
    expect(storageOf(sc, rdd)).toMatchObject({ numCachedPartitions: 1, offHeapSize: 0 });
    expect(sc.warnings).toEqual([
      { code: 'BLOCK_NOT_STORED', message: expect.stringMatching(/on disk.*out of memory/) },
    ]);
  }
});

test('an evicted block passes a refusing off-heap store too, and one that is taken leaves nothing on disk', async () => {
  const level = new StorageLevel(true, true, true, true);
  const refusing = await newContext({
    executors: 1,
    budget: '300KiB',
    stores: { offHeap: faultyStore({ put: refusesAfter(1) }) },
  });
  const [first, second] = upTo(2).map(() => refusing.range(0, 20, 1, 1).map(wide).persist(level));
  for (const rdd of [first, second]) await rdd.count();
  expect(storageOf(refusing, first)).toMatchObject({ numCachedPartitions: 1, memSize: 0, offHeapSize: 0 });

  const taking = await newContext({ budget: 0, stores: { offHeap: faultyStore({}) } });
  const large = taking.range(0, 2000, 1, 1).map(wide).persist(level);
  await large.count();
  expect(storageOf(taking, large)).toMatchObject({ numCachedPartitions: 1, diskSize: 0 });
});

test('shuffle output that the disk refuses stays in memory while it fits', async () => {
  const sc = await newContext({ executors: 1, budget: '300KiB', stores: { disk: diskStore({ maxBytes: 0 }) } });
  expect(await sc.range(0, 24, 1, 4).map(wide).repartition(2).count()).toBe(24);
  expect(sc.warnings).toEqual([{ code: 'BLOCK_NOT_STORED', message: expect.stringContaining('kept in memory') }]);
});

test.each([
  ['before it reads', never],
  ['at its end', (key, chunks) => refusesAfter(Number.POSITIVE_INFINITY)(key, chunks).catch(never)],
])('a put that stalls %s costs one wait, a warning and a recompute', async (_, stall) => {
  const { note, take } = newJournal();
  const put = (key, chunks) => stall(key.endsWith('probe') ? key : note(key), chunks);
  const offHeap = faultyStore({ put }, () => globalThis.isStalling);
  onTestFinished(() => delete globalThis.isStalling);
  const sc = await newHurriedContext({ stores: { offHeap } });
  const [earlier, rdd] = upTo(2).map(() => sc.range(0, 8, 1, 8).persist('OFF_HEAP'));
  await earlier.count();

  globalThis.isStalling = true;
  expect([await rdd.sum(), await rdd.sum(), take().length]).toEqual([28, 28, 1]);
  expect(await earlier.sum()).toBe(28);
  expect(sc.warnings).toEqual([
    { code: 'BLOCK_NOT_STORED', message: expect.stringContaining('"faulty" gave no answer for 10 s') },
  ]);

  globalThis.isStalling = false;
  await expect.poll(() => rdd.count().then(() => storageOf(sc, rdd).numCachedPartitions)).toBe(8);
});

test('a read that stalls is a miss', async () => {
  const get = async () => ({ [Symbol.asyncIterator]: () => ({ next: never }) });
  const sc = await newHurriedContext({ stores: { offHeap: faultyStore({ get }) } });
  const rdd = sc.range(0, 8, 1, 1).persist('OFF_HEAP');
  expect([await rdd.sum(), await rdd.sum()]).toEqual([28, 28]);
  expect(sc.warnings[0]).toEqual({ code: 'BLOCK_UNREADABLE', message: expect.stringContaining('gave no answer') });
});

test('a checkpoint whose store stalls warns, and fails once its attempts are used up', async () => {
  const sc = await newHurriedContext({ checkpointer: checkpointer(faultyStore({ put: never })), maxTaskAttempts: 2 });
  expect(await failureOf(sc.range(0, 8, 1, 1).checkpoint().count())).toMatchObject({
    code: 'STORE_UNAVAILABLE',
    message: expect.stringMatching(/gave no answer.*2 attempts/),
  });
  expect(sc.warnings.map(({ code }) => code)).toEqual(['BLOCK_NOT_STORED']);
});

test('a job that is cancelled while its put stalls keeps its executor', async () => {
  const { note, read } = newJournal();
  const sc = await newContext({ stores: { offHeap: faultyStore({ put: (key) => never(note(key)) }) } });
  const controller = new AbortController();
  const job = failureOf(sc.range(0, 8, 1, 1).persist('OFF_HEAP').count({ signal: controller.signal }));
  await expect.poll(() => read().length).toBe(1);
  controller.abort();
  await job;
  await expect.poll(() => sc.getJobs()[0].stages[0].tasks[0].status).toBe('cancelled');
  expect(sc.warnings.map(({ code }) => code)).not.toContain('EXECUTOR_LOST');
});

test.each([
  ['unpersist()', (_, rdd) => rdd.unpersist()],
  ['stop()', (sc) => sc.stop()],
])('one delete that a store refuses does not keep %s from removing the other blocks', async (_, free) => {
  const dir = newFolder();
  const inner = diskStore({ dir, durable: true });
  const open = async (site) => {
    const store = await inner.open(site);
    const refusal = new AfterglowError('STORE_REFUSED', 'locked');
    return { ...store, delete: async (key) => (key.includes('/3-') ? Promise.reject(refusal) : store.delete(key)) };
  };
  const sc = await newContext({ executors: 'inline', stores: { offHeap: { ...inner, open } } });
  const rdd = sc.range(0, 60, 1, 60).persist('OFF_HEAP');
  await rdd.count();
  await free(sc, rdd);
  const left = [];
  for await (const { key } of (await inner.open({ appId: 'test', executorId: 'test' })).list('')) left.push(key);
  expect(left).toEqual([expect.stringContaining('/3-')]);
});
