import type { Keeping, MapOutput } from '../protocol/sinks.js';
import type { Cost } from '../support/cost.js';

/** The output of one shuffle. It does not keep its RDD alive, so that it can be freed when the RDD is. */
export interface Shuffle {
  id: number;
  reducers: number;
  /** By map partition. */
  outputs: (MapOutput | undefined)[];
  /** Kept when an output is lost, to tell whether it comes out the same again. */
  digests: (string | undefined)[];
  /** What each output took, unless an incremental checkpoint keeps it. */
  costs: (Cost | undefined)[];
  /** If the output of the first map partition stands for that of several. */
  merged?: MergedOutput;
  /** For a sort: a block of the keys that divide its partitions. */
  bounds?: Uint8Array;
  /** The map partitions whose combiner's accumulator updates have been counted. */
  counted: Set<number>;
  /** Settles when the job that is writing it stops doing so. */
  writing?: Promise<unknown>;
  freed: boolean;
}

/** What an incremental checkpoint has kept of the first `count` map partitions, as one. */
export interface MergedOutput {
  count: number;
  keeping: Keeping;
}

const NO_OUTPUT: MapOutput = { holder: undefined, prefix: '', pages: 0, index: new Uint32Array(), digest: '' };

/** Call once the first map task has written it. */
export function useMerged(shuffle: Shuffle, merged: MergedOutput): void {
  shuffle.merged = merged;
  shuffle.outputs.fill(NO_OUTPUT, 1, merged.count);
  for (let partition = 1; partition < merged.count; partition++) shuffle.digests[partition] = NO_OUTPUT.digest;
}

/** If the merged output is needed again and cannot be read, each of its map partitions has to give its own. */
export function giveUpMerged(shuffle: Shuffle): void {
  if (!shuffle.merged || shuffle.outputs[0]) return;
  shuffle.outputs.fill(undefined, 1, shuffle.merged.count);
  shuffle.merged = undefined;
}

export function missingOutputs({ outputs }: Shuffle): number[] {
  return outputs.flatMap((output, partition) => (output ? [] : partition));
}
