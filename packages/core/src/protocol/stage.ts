// A stage as the driver describes it to executors.
import type { Output } from '../contracts/file-system.js';
import type { OutputFormat, Split } from '../files/formats.js';
import type { Tier } from '../storage/tiers.js';
import type { Combining, Operator } from './operators.js';

export interface Stage {
  id: number;
  /** Every RDD from the stage's sources and shuffles to its last, which is the last here too. */
  steps: Step[];
  sink: Sink;
  /** Whether its tasks mostly wait, so that several may run on one executor. */
  overlaps: boolean;
}

/** Timing a step slows its loop, so only one task in this many does it. */
export const TIMED_EVERY = 8;

/** One RDD. */
export interface Step {
  id: number;
  label: string;
  operator: Operator;
  partitions: number;
  inputs: Input[];
  /** The running total of the inputs' numbers of partitions. */
  inputEnds: number[];
  cache?: CacheSpec;
  /** A cache whose blocks are moving into `cache`. */
  formerCache?: CacheSpec;
  /** The resource that holds the checkpointer, while a checkpoint of it has yet to be committed. */
  checkpointing?: string;
  /** Set to time it apart from the steps after it: the number of tasks that each timed one stands for. */
  timed?: number;
  /** Whether one task reads it twice at once, so that it is best stored before it is read. */
  readTwice?: boolean;
  /** For `files`. */
  splits?: Split[];
  /** For `parallelize`: each partition's block, or the id of a resource that holds it. */
  slices?: (Uint8Array | string | undefined)[];
  /** For `zipWithIndex`: each partition's first index. Absent if the stage expected not to need them. */
  offsets?: number[];
}

export type Input = { step: number } | { shuffle: number };

export interface CacheSpec {
  /** New each time that an RDD is persisted, so that a late write of an old block is never taken for a new one. */
  id: string;
  rddId: number;
  label: string;
  tiers: Tier[];
  /** Whether its blocks cannot be recomputed. */
  essential: boolean;
}

/** What a task does with its partition's records. */
export type Sink =
  | { kind: 'count' | 'drain' | 'sum' | 'stats' | 'countByValue' | 'countByKey' }
  | { kind: 'collect'; limit?: number }
  | { kind: 'reduce' | 'aggregate' | 'foreach' | 'foreachPartition' | 'lookup'; code: string }
  /** The `count` least or greatest records, each with its key. */
  | { kind: 'extremes'; count: number; greatest: boolean; code?: string }
  /** `count` records at random, each with its random rank. */
  | { kind: 'takeSample'; count: number; seed: number }
  /** The records at given positions of each partition. */
  | { kind: 'pick'; positions: number[][] }
  /** The number of pairs, then up to `count` of their keys. */
  | { kind: 'sampleKeys'; count: number }
  /** Reads nothing but the bytes of a CSV split, to learn how it leaves the quotes. */
  | { kind: 'scanQuotes' }
  | { kind: 'save'; output: Output; format: OutputFormat; gzip: boolean }
  | ShuffleSink;

export interface ShuffleSink {
  kind: 'shuffle';
  shuffleId: number;
  partitions: number;
  /** `bounds` is a block of ascending keys, each the greatest of its partition. */
  partitioning: { by: 'hash' } | { by: 'turn' } | { by: 'range'; bounds: Uint8Array; ascending: boolean };
  combining?: Combining;
  /** Whether each pair comes out as the record that went in, and not only its key and its value. */
  keepsPairs: boolean;
}

/** What one map task wrote. */
export interface MapOutput {
  /** The executor that holds it, or `undefined` if it is in the exchange store. */
  holder: string | undefined;
  /** Page `n` has the key `prefix + n`. */
  prefix: string;
  pages: number;
  /** Four numbers for each segment: its reducer, page, offset and length. In order of reducer, then of writing. */
  index: Uint32Array;
  /** The same for the same records, wherever and under whatever budget they were written. */
  digest: string;
}
