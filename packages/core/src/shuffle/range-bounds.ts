import { compareKeys } from '../keys/compare.js';
import { sortOrder } from '../keys/sort-order.js';

/** Some keys of one partition, which has `count` pairs. */
export interface KeySample {
  count: number;
  keys: unknown[];
}

/** Keys that divide the sampled partitions into even ranges. */
export function chooseBounds(samples: KeySample[], partitions: number): unknown[] {
  const keys = samples.flatMap((sample) => sample.keys);
  const weights = samples.flatMap((sample) => sample.keys.map(() => sample.count / sample.keys.length));
  const share = samples.reduce((sum, { count }) => sum + count, 0) / partitions;
  const bounds: unknown[] = [];
  let passed = 0;
  for (const position of sortOrder(keys, true)) {
    passed += weights[position];
    if (passed < share * (bounds.length + 1) || bounds.length === partitions - 1) continue;
    if (bounds.length === 0 || compareKeys(keys[position], bounds.at(-1)) > 0) bounds.push(keys[position]);
  }
  return bounds;
}

/** The index of the first bound that `key` does not exceed. */
export function rangeOf(key: unknown, bounds: unknown[]): number {
  let low = 0;
  for (let high = bounds.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (compareKeys(bounds[middle], key) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}
