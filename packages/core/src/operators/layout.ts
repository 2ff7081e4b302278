export interface Layout {
  /** `NaN` until the input has been listed. */
  partitions: number;
  /** Whether the records are pairs, each in the partition that its key hashes to. */
  hashed: boolean;
  /** For each parent, whether it has to be shuffled. */
  wide: boolean[];
}

export interface PartitionCounts {
  partitions: number;
  /** The running total of the parents' numbers of partitions. */
  inputEnds: number[];
}

/** A layout that needs no shuffle. */
export function narrow(parents: Layout[], partitions: number, hashed = false): Layout {
  return { partitions, hashed, wide: parents.map(() => false) };
}

/** For an operator that makes each partition from the one with the same number in each parent. */
export function samePartitions(partition: number, { inputEnds }: PartitionCounts): [number, number][] {
  return inputEnds.map((_, parent) => [parent, partition]);
}
