// What a task does with its partition's records, and what it then sends back.
import type { RecordUse } from '../columns/reads.js';
import type { Receipt } from '../contracts/checkpointer.js';
import type { Output } from '../contracts/file-system.js';
import type { NoFields, OperatorOf, WithFunction } from '../operators/descriptor.js';
import type { Combining, MapSide } from '../operators/shuffle.js';
import type { FormatReference } from '../sources/format-reference.js';
import type { Cost } from '../support/cost.js';

/** Sinks that boil a partition down to a few values, which come back in a block. */
export interface FoldingSinks {
  sum: NoFields;
  stats: NoFields;
  countByValue: NoFields;
  countByKey: NoFields;
  reduce: WithFunction;
  aggregate: WithFunction & { use: RecordUse };
  /** The parcel holds the key. */
  lookup: WithFunction;
  /** The `count` least or greatest records, each with its key. */
  extremes: { count: number; greatest: boolean; code: string | undefined; use: RecordUse | undefined };
  /** `count` records at random, each with its random rank. */
  takeSample: { count: number; seed: number };
  /** The records at given positions of each partition. */
  pick: { positions: number[][] };
  /** The number of pairs, then up to `count` of their keys. */
  sampleKeys: { count: number };
}

interface Sinks extends FoldingSinks {
  count: NoFields;
  /** Computes the partition only so that it is stored. */
  drain: NoFields;
  collect: { limit?: number };
  foreach: WithFunction;
  foreachPartition: WithFunction;
  /** Reads no records, but runs the pass that a file's format needs before its splits can be read. */
  scan: NoFields;
  /** Runs the pass over the records that a format needs before it can write them. */
  survey: Writing;
  /** `surveyed` is a block of what that pass has found. */
  save: Writing & { output: Output; gzip: boolean; surveyed: Uint8Array | undefined };
  shuffle: Omit<MapSide, 'partitioning'> & {
    shuffleId: number;
    partitions: number;
    /** `bounds` is a block of ascending keys, each the greatest of its partition. */
    partitioning: { by: 'hash' } | { by: 'turn' } | { by: 'range'; bounds: Uint8Array; ascending: boolean };
    keeping: Keeping | undefined;
  };
  /** Reads no records, but merges the map outputs in `keeping` into one, and keeps that. */
  merge: { combining: Combining; keeping: Keeping };
}

export interface Writing {
  format: FormatReference;
  partitionBy: string[];
}

/** Where an incremental checkpoint keeps the map outputs of the shuffle by which the RDD `rddId` reads a parent. */
export interface Keeping {
  /** The id of the resource that holds the checkpointer. */
  checkpointer: string;
  name: string;
  rddId: number;
  parent: number;
  mayHoldFallback: boolean;
  /** For each map partition: what an earlier task kept, or the fingerprint to keep it under, or neither. */
  partitions: (Receipt | string | undefined)[];
}

export type SinkKind = keyof Sinks;
export type Sink<K extends SinkKind = SinkKind> = OperatorOf<Sinks> & { kind: K };
export type ShuffleSink = Sink<'shuffle'>;

export interface Done {
  kind: 'done';
}

export interface Counted {
  kind: 'counted';
  records: number;
}

export interface Values {
  kind: 'values';
  /** How many the block holds. */
  length: number;
  /** A block, in a buffer of its own. */
  bytes: Uint8Array;
}

export interface SavedPart {
  kind: 'savedPart';
  /** One, or with `partitionBy` one for each folder. */
  files: SavedFile[];
  /** The fields of `partitionBy` that some record had. */
  fieldsFound: string[];
}

export interface SavedFile {
  /** The name under which this attempt wrote it. */
  written: string;
  /** Below the output's folder. Empty without `partitionBy`. */
  folder: string;
  /** Whether it got no records. */
  isEmpty: boolean;
  /** A block of what the format gave to `describePart`, if it did. */
  description: Uint8Array | undefined;
}

export interface Shuffled {
  kind: 'shuffled';
  output: MapOutput;
  /** If the task has kept its output for later runs. */
  kept: Receipt | undefined;
  cost: Cost;
}

export interface Merged {
  kind: 'merged';
  /** `undefined` if it gave up. */
  receipt: Receipt | undefined;
}

interface Results extends Record<keyof FoldingSinks, Values> {
  count: Counted;
  drain: Done;
  collect: Values;
  foreach: Done;
  foreachPartition: Done;
  scan: Values;
  survey: Values;
  save: SavedPart;
  shuffle: Shuffled;
  merge: Merged;
}

export type TaskResult<K extends SinkKind = SinkKind> = Results[K];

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
