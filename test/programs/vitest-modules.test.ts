import { expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { newContext } from '../support/context.mjs';
import { asker } from '../support/modules/asking.js';
import { monthOf, quarterOf } from '../support/modules/dates.js';
import { LIMITS, log } from '../support/modules/index.js';
import { hashOf, isSmall, limitsFor, Order, OrderSchema, sizeOf } from '../support/modules/schemas.js';
import { failureOf } from '../support/values.mjs';

vi.mock('../support/modules/api.js', () => ({ ask: () => 'a mock' }));

const Name = z.string().max(LIMITS.size);

test.each([1, 'inline'])("the project's modules run in executors as they would under Node: %s", async (executors) => {
  const sc = await newContext({ executors, maxTaskAttempts: 1 });
  const sizes = sc.parallelize([1, 7], 1);

  expect(await sizes.map((size) => OrderSchema.safeParse({ size }).data).collect()).toStrictEqual([
    new Order(1),
    undefined,
  ]);
  expect(await sizes.filter(isSmall).collect()).toEqual([1]);
  expect(await sizes.map((size) => log.warn({ size }) ?? log.level).first()).toBe('warn');
  expect(await sizes.map((size) => Name.safeParse('a'.repeat(size)).success).collect()).toEqual([true, false]);
  expect(await sizes.map((month) => quarterOf(`2026-0${month}-15`)).collect()).toEqual([1, 3]);
  expect(await sizes.map((month) => monthOf(`2026-0${month}-15`)).collect()).toEqual(['Januar', 'Juli']);
  expect(await sizes.map((size) => limitsFor(size) === LIMITS).collect()).toEqual([true, false]);
  expect(await sizes.map(() => hashOf(1)).first()).toBe('c4ca');

  const { cause } = await failureOf(sizes.map((size) => sizeOf({ size })).count());
  expect(cause.stack).toContain('schemas.ts:15:');
  expect(sc.warnings).toEqual([]);
});

test('a module that imports a mock is never run with the real thing', async () => {
  const sc = await newContext({ executors: 'inline' });
  expect(() => sc.range(0, 1).map(() => asker.encoder.encode(asker.answer))).toThrow(/mocked.*closures: 'shared'/);
});

test('a mock or a spy is refused with its remedy, also in a module that executors would run', async () => {
  const sc = await newContext({ executors: 1 });
  const [one, mock, spy] = [sc.range(0, 1), vi.fn(), vi.spyOn(log, 'warn')];
  onTestFinished(() => spy.mockRestore());
  for (const fn of [mock, () => mock(), () => log.warn('x')])
    expect(() => one.map(fn)).toThrow(/a mock or a spy.*closures: 'shared'/);
});

test('an inline job ends under fake timers', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const sc = await newContext({ executors: 'inline' });
  const counts = sc
    .parallelize(['a', 'a'])
    .mapAsync(async (key) => [key, 1])
    .reduceByKey((a, b) => a + b);
  expect(await counts.collect()).toEqual([['a', 2]]);
});
