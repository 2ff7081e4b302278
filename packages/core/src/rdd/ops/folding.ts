// The actions that boil an RDD down. Partitions are merged in their order, whichever finished first.

import { copierOf } from '../../codec/clone.js';
import type { AnyFunction } from '../../codec/objects.js';
import { withTypes } from '../../codec/types-in-use.js';
import { mapByValue } from '../../keys/value-map.js';
import { checkFunction } from '../../support/check.js';
import { type Moments, mergeMoments, noMoments } from '../../support/moments.js';
import { type ActionOptions, Call, type Plan } from '../plan.js';
import { emptyRdd, gather, merging } from './results.js';

type Options = ActionOptions | undefined;

/** What `rdd.stats()` resolves to. If there are no numbers, `count` and `sum` are 0 and the other fields are `NaN`. */
export interface Stats {
  /** How many numbers there are. */
  count: number;
  /** The sum of the numbers. */
  sum: number;
  /** The average of the numbers. */
  mean: number;
  /** The smallest number. */
  min: number;
  /** The largest number. */
  max: number;
  /** The population variance, which divides by `count`. */
  variance: number;
  /** The population standard deviation, which is the square root of `variance`. */
  stdev: number;
  /** The sample variance, which divides by `count - 1`. It is `NaN` for a single number. */
  sampleVariance: number;
  /** The sample standard deviation, which is the square root of `sampleVariance`. */
  sampleStdev: number;
}

export async function count(plan: Plan, options: Options): Promise<number> {
  const results = await new Call(plan.engine, 'count').run(plan, options, (job) =>
    job.run(plan.node, { kind: 'count' }),
  );
  return results.reduce((sum, result) => sum + result.records, 0);
}

export async function reduce<T>(plan: Plan, fn: (a: T, b: T) => T, options: Options): Promise<T> {
  const call = new Call(plan.engine, 'reduce');
  const resource = call.packFunction(fn);
  const values = await gather<T>(call, plan, { kind: 'reduce', code: resource.id }, options, resource);
  if (values.length === 0) throw emptyRdd(call, 'Use fold(), which starts from a value that you give.');
  return merging(call, () => values.reduce((a, b) => fn(a, b)));
}

export async function aggregate<U>(
  plan: Plan,
  operation: string,
  zero: U,
  add: AnyFunction,
  merge: (a: U, b: U) => U,
  options: Options,
): Promise<U> {
  const call = new Call(plan.engine, operation);
  for (const fn of [add, merge]) checkFunction(`Each function of ${operation}()`, fn);
  const { resource, use } = call.packFold(zero, add);
  const start = withTypes(plan.engine.codec.types, () => copierOf(zero).copy());
  const values = await gather<U>(call, plan, { kind: 'aggregate', code: resource.id, use }, options, resource);
  return merging(call, () => values.reduce((a, b) => merge(a, b), start));
}

export async function sum(plan: Plan, options: Options): Promise<number> {
  return (await gather<number>(new Call(plan.engine, 'sum'), plan, { kind: 'sum' }, options)).reduce(
    (a, b) => a + b,
    0,
  );
}

export async function stats(plan: Plan, operation: 'stats' | 'mean', options: Options): Promise<Stats> {
  const call = new Call(plan.engine, operation);
  const { count, sum, squares, min, max } = (await gather<Moments>(call, plan, { kind: 'stats' }, options)).reduce(
    mergeMoments,
    noMoments(),
  );
  if (count === 0 && operation === 'mean') throw emptyRdd(call, 'Check isEmpty() first, or use stats().');
  const variance = squares / count;
  const sampleVariance = count > 1 ? squares / (count - 1) : Number.NaN;
  const bounds = count > 0 ? { min, max } : { min: Number.NaN, max: Number.NaN };
  return {
    count,
    sum,
    mean: sum / count,
    ...bounds,
    variance,
    stdev: Math.sqrt(variance),
    sampleVariance,
    sampleStdev: Math.sqrt(sampleVariance),
  };
}

export async function countBy<K>(
  plan: Plan,
  kind: 'countByKey' | 'countByValue',
  options: Options,
): Promise<Map<K, number>> {
  const counts = mapByValue<K, number>(plan.engine.codec.types);
  for (const [key, count] of await gather<[K, number]>(new Call(plan.engine, kind), plan, { kind }, options)) {
    counts.set(key, (counts.get(key) ?? 0) + count);
  }
  return counts;
}

export async function visit(
  plan: Plan,
  kind: 'foreach' | 'foreachPartition',
  fn: unknown,
  options: Options,
): Promise<void> {
  const call = new Call(plan.engine, kind);
  const resource = call.packFunction(fn);
  await call.run(plan, options, (job) => {
    job.hold(resource);
    return job.run(plan.node, { kind, code: resource.id });
  });
}
