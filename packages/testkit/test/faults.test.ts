import type { StoreBackend } from '@afterglow/core';
import { type FaultOptions, withFaults } from '@afterglow/testkit';
import { checkpointer, diskStore } from 'afterglow-rdd';
import { expect, test } from 'vitest';
import { newContext } from '../../../test/support/context.mjs';
import { newFolder } from '../../../test/support/files.mjs';
import { mapBackend, pieces } from './map-backend.js';

const CONTENT = Buffer.from('0123456789');
const keys = Array.from({ length: 200 }, (_, index) => `block-${index}`);

async function openWith(options: FaultOptions) {
  const { backend, blocks } = mapBackend();
  for (const key of keys) blocks.set(key, CONTENT);
  const store = await withFaults(backend, options).open({ appId: 'app', executorId: '0' });
  async function outcomeOf(key: string): Promise<string> {
    const chunks = [];
    try {
      for await (const chunk of (await store.get(key)) ?? []) chunks.push(chunk);
    } catch (error) {
      return (error as { code: string }).code;
    }
    const bytes = Buffer.concat(chunks);
    return bytes.equals(CONTENT) ? 'whole' : bytes.length < CONTENT.length ? 'cut' : 'changed';
  }
  return { store, blocks, outcomeOf };
}

test('a seed gives the same faults in whatever order the calls come, and another seed gives others', async () => {
  const run = async (seed: number, order: string[]) =>
    Promise.all(order.map((await openWith({ seed, failureRate: 0.3, damageRate: 0.3, maxDelayMs: 2 })).outcomeOf));
  const outcomes = await run(1, keys);
  expect(new Set(outcomes)).toEqual(new Set(['whole', 'cut', 'changed', 'STORE_UNAVAILABLE']));
  expect((await run(1, keys.toReversed())).reverse()).toEqual(outcomes);
  expect(await run(2, keys)).not.toEqual(outcomes);
});

test('at a rate of 1 every read is damaged, up to maxFaultsPerKey, and what is stored stays whole', async () => {
  const { outcomeOf } = await openWith({ damageRate: 1, maxFaultsPerKey: 1 });
  expect(await Promise.all(keys.map(outcomeOf))).not.toContain('whole');
  expect(new Set(await Promise.all(keys.map(outcomeOf)))).toEqual(new Set(['whole']));
});

test('a put that fails changes nothing, and other methods can be spared', async () => {
  const { store, outcomeOf } = await openWith({ failureRate: 1, methods: ['put'] });
  for (const key of keys) {
    await expect(store.put(key, pieces(Buffer.from('new')))).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });
    expect(await outcomeOf(key)).toBe('whole');
  }
});

test('a signal ends a delay', async () => {
  const { store } = await openWith({ maxDelayMs: 1e9 });
  const reason = new Error('cancelled');
  await expect(store.get('block-0', { signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
});

test.each([{ failureRate: 2 }, { seed: 'a' }, { methods: ['close'] }, { rate: 1 }])('%j is refused', (options) => {
  expect(() => withFaults(mapBackend().backend, options as never)).toThrow(
    expect.objectContaining({ code: 'INVALID_ARGUMENT' }),
  );
});

/** A checkpoint has no lineage to fall back on, so its faults may fail an action. They must not change an answer. */
async function untilAnswered<T>(action: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await action();
    } catch (error) {
      expect(error).toMatchObject({ code: expect.stringMatching(/^(STORE_UNAVAILABLE|CHECKPOINT_DAMAGED)$/) });
    }
  }
}

test('on threads, jobs give the right answers with faults in every slot', async () => {
  const faulty = (backend: StoreBackend) =>
    withFaults(backend, { seed: 1, failureRate: 0.5, damageRate: 0.7, maxDelayMs: 3, maxFaultsPerKey: 1 });
  const shared = () => faulty(diskStore({ dir: newFolder(), durable: true }));
  const sc = await newContext({
    stores: { disk: faulty(diskStore()), offHeap: shared() },
    checkpointer: checkpointer(shared()),
    maxTaskAttempts: 10,
  });
  const expected = Array.from({ length: 4000 }, (_, n) => n * 2);
  const doubled = () => sc.range(0, 4000, 1, 8).map((n) => n * 2);

  // Which faults strike depends on timing, so it goes on until both kinds have.
  const hasWarned = (wanted: string) => sc.warnings.some(({ code }) => code === wanted);
  do {
    for (const level of ['DISK_ONLY', 'OFF_HEAP']) {
      const cached = doubled().persist(level);
      for (let round = 0; round < 3; round++) expect(await cached.collect()).toEqual(expected);
    }
  } while (!hasWarned('BLOCK_NOT_STORED') || !hasWarned('BLOCK_UNREADABLE'));
  const kept = doubled();
  kept.checkpoint();
  for (let round = 0; round < 3; round++) expect(await untilAnswered(() => kept.collect())).toEqual(expected);
  const counts = kept.map((n) => [n % 4, 1]).reduceByKey((a, b) => a + b);
  expect((await untilAnswered(() => counts.collect())).sort()).toEqual([
    [0, 2000],
    [2, 2000],
  ]);
});
