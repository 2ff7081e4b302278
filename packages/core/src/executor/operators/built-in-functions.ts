import type { BuiltIn } from '../../operators/record.js';

type Groups = [left: unknown[], right: unknown[]];

const MISSING = [undefined];
/** Beyond this, pairs are made as they are needed. */
const MAX_EAGER_PAIRS = 1024;

function product(left: unknown[], right: unknown[]): Iterable<unknown> {
  if (left.length * right.length > MAX_EAGER_PAIRS) return lazyProduct(left, right);
  const pairs: unknown[] = [];
  for (const a of left) for (const b of right) pairs.push([a, b]);
  return pairs;
}

function* lazyProduct(left: unknown[], right: unknown[]): Generator<unknown> {
  for (const a of left) for (const b of right) yield [a, b];
}

function orMissing(values: unknown[]): unknown[] {
  return values.length > 0 ? values : MISSING;
}

export const BUILT_IN_FUNCTIONS: Record<BuiltIn, (record: never) => unknown> = {
  nothing: () => null,
  withoutValue: (record: unknown) => [record, null],
  join: ([left, right]: Groups) => product(left, right),
  leftOuterJoin: ([left, right]: Groups) => product(left, orMissing(right)),
  rightOuterJoin: ([left, right]: Groups) => product(orMissing(left), right),
  fullOuterJoin: ([left, right]: Groups) => product(orMissing(left), orMissing(right)),
  onlyLeft: ([left, right]: Groups) => (right.length === 0 ? left : []),
  inBoth: ([key, [left, right]]: [unknown, Groups]) => (left.length > 0 && right.length > 0 ? [key] : []),
};
