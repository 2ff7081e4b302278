import { availableParallelism } from 'node:os';

export const MAX_PARTITIONS = 1_000_000;

/**
 * Follows the machine, and not the number of executors or the limits that it is sized by. Partition counts enter the
 * fingerprints of named checkpoints, so a change here would have users compute those again.
 */
export const DEFAULT_PARALLELISM = Math.max(8, availableParallelism());

/** Where share `index` begins, when `total` things are dealt evenly into `shares` runs. */
export function shareStart(total: number, shares: number, index: number): number {
  return Number((BigInt(total) * BigInt(index)) / BigInt(shares));
}

/** 0, 1, … up to `count`. */
export function indices(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}
