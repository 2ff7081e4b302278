/**
 * How many of a partition's first records the action is sure to need. A call among those that fails can fail the job
 * at once. Any other has to wait for its turn, since `take` may have enough without it.
 */
export type Demand = number;

export const ALL: Demand = Number.POSITIVE_INFINITY;
export const UNKNOWN: Demand = 0;

/** For an operator that may stop reading at any point. It is never wrong, and only lets a failure take longer to show. */
export function alwaysUnknown(): Demand {
  return UNKNOWN;
}

/** For an operator that makes at most one record of each that it reads. */
export function asMany(demand: Demand): Demand {
  return demand;
}

/** For an operator that may make enough from the first record, or the first partition, that it reads. */
export function allOrUnknown(demand: Demand): Demand {
  return demand === ALL ? ALL : UNKNOWN;
}

/** For an operator that reads all of its input before it gives a record. */
export function allIfAny(demand: Demand): Demand {
  return demand === UNKNOWN ? UNKNOWN : ALL;
}
