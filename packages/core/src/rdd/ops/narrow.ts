import type { Engine } from '../../engine/engine.js';
import type { FieldName, WithFunction } from '../../operators/descriptor.js';
import type { Kind, Operator, Operators } from '../../operators/table.js';
import { checkBoolean, invalid } from '../../support/check.js';
import { Call, checkPartitions, type Plan } from '../plan.js';

/** The kinds of operator whose only field is a user's function. */
type TakingFunction = {
  [K in Kind]: WithFunction extends Operators[K]
    ? keyof WithFunction extends FieldName<Operators[K]>
      ? K
      : never
    : never;
}[Kind];

const RETURN_ITERABLES: TakingFunction[] = ['flatMap', 'flatMapValues', 'mapPartitions', 'mapPartitionsWithIndex'];

/** An RDD that is made by `operator`, from `plan` and any `others`. It is named after the operator's kind. */
export function derive(plan: Plan, operator: Operator, ...others: Plan[]): Plan {
  return new Call(plan.engine, operator.kind).add([plan, ...others], { operator });
}

/** The same for an operator that takes a user's function, which is copied now. */
export function applying(
  plan: Plan,
  kind: TakingFunction,
  fn: unknown,
  call: Call = new Call(plan.engine, kind),
): Plan {
  const { resource, use } = call.packReader(fn, RETURN_ITERABLES.includes(kind));
  return call.add([plan], { operator: { kind, code: resource.id }, resources: [resource], use });
}

export function union(engine: Engine, parents: Plan[]): Plan {
  return new Call(engine, 'union').add(parents, { operator: { kind: 'union' } });
}

export function coalesce(plan: Plan, partitions: number): Plan {
  return new Call(plan.engine, 'coalesce').add([plan], {
    operator: { kind: 'coalesce' },
    partitions: checkPartitions(partitions ?? null),
  });
}

export function sample(plan: Plan, withReplacement: boolean, fraction: number, given: number | undefined): Plan {
  const most = checkBoolean('withReplacement', withReplacement) ? 1e6 : 1;
  if (typeof fraction !== 'number' || !(fraction >= 0 && fraction <= most))
    throw invalid('The fraction of sample()', `a number from 0 to ${most}`, fraction);
  const seed = checkSeed(given);
  const operator: Operator = withReplacement
    ? { kind: 'sampleWithReplacement', seed, mean: fraction }
    : { kind: 'sample', seed, from: 0, to: fraction };
  return new Call(plan.engine, 'sample').add([plan], { operator });
}

/** Each of the RDDs draws the same number for a record, and keeps it if that falls in its own range. */
export function randomSplit(plan: Plan, weights: readonly number[], given: number | undefined): Plan[] {
  const call = new Call(plan.engine, 'randomSplit');
  const areValid =
    Array.isArray(weights) &&
    weights.every((weight) => Number.isFinite(weight) && weight >= 0) &&
    weights.some(Boolean);
  if (!areValid)
    throw invalid('The weights of randomSplit()', 'an array of numbers, none negative and not all zero', weights);
  const seed = checkSeed(given);
  const sumTo = (end: number): number => weights.slice(0, end).reduce((sum, weight) => sum + weight, 0);
  const total = sumTo(weights.length);
  return weights.map((_, index) =>
    call.add([plan], { operator: { kind: 'sample', seed, from: sumTo(index) / total, to: sumTo(index + 1) / total } }),
  );
}

/** Without a seed, one is drawn now, so that a recomputed partition is the same. */
export function checkSeed(seed: number = Math.floor(Math.random() * 2 ** 32)): number {
  if (!Number.isSafeInteger(seed)) throw invalid('The seed', 'a whole number', seed);
  return seed;
}
