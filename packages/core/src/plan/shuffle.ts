import type { MapOutput } from '../protocol/sinks.js';

/** The output of one shuffle. It does not keep its RDD alive, so that it can be freed when the RDD is. */
export interface Shuffle {
  id: number;
  reducers: number;
  /** By map partition. */
  outputs: (MapOutput | undefined)[];
  /** Kept when an output is lost, to tell whether it comes out the same again. */
  digests: (string | undefined)[];
  /** For a sort: a block of the keys that divide its partitions. */
  bounds?: Uint8Array;
  /** The map partitions whose combiner's accumulator updates have been counted. */
  counted: Set<number>;
  /** Settles when the job that is writing it stops doing so. */
  writing?: Promise<unknown>;
  freed: boolean;
}

export function missingOutputs({ outputs }: Shuffle): number[] {
  return outputs.flatMap((output, partition) => (output ? [] : partition));
}
