// A demand is how many of a partition's first records the action is sure to need. A call among those that fails can
// fail the job at once. Any other has to wait for its turn, since `take` may have enough without it.
import type { Operator } from '../protocol/operators.js';

export const ALL = Number.POSITIVE_INFINITY;
export const UNKNOWN = 0;

export function demandOnInput({ kind }: Operator, demand: number): number {
  switch (kind) {
    // The user's function may stop reading at any point.
    case 'mapPartitions':
    case 'mapPartitionsWithIndex':
      return UNKNOWN;
    // One record, or one partition of several, may be enough.
    case 'flatMap':
    case 'flatMapValues':
    case 'sampleWithReplacement':
    case 'mapBatches':
    case 'cartesian':
    case 'coalesce':
      return demand === ALL ? ALL : UNKNOWN;
    case 'glom':
    case 'combineByKey':
    case 'groupByKey':
    case 'cogroup':
      return demand === UNKNOWN ? UNKNOWN : ALL;
    default:
      return demand;
  }
}
