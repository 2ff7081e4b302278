// A stage as the driver describes it to executors.
import type { PathMappings } from '../closures/parcel-paths.js';
import type { RecordUse } from '../columns/reads.js';
import type { OperatorOf } from '../operators/descriptor.js';
import type { Kind, Operators } from '../operators/table.js';
import type { FormatReference } from '../sources/format-reference.js';
import type { FileSplit } from '../sources/splits.js';
import type { CacheSpec } from '../storage/block.js';
import type { Sink } from './sinks.js';

export interface Stage {
  id: number;
  /** Every RDD from the stage's sources and shuffles to its last, parents first. */
  steps: Step[];
  /** The id of the last step, whose records go to the sink. */
  lastStep: number;
  sink: Sink;
  /** Whether its tasks mostly wait, so that several may run on one executor. */
  overlaps: boolean;
  /** If partitions may be reused that the project stored while it was in another folder. */
  moves: PathMappings | undefined;
}

/** Timing a step slows its loop, so only one task in this many does it. */
export const TIMED_EVERY = 8;

/** One RDD. */
export interface Step {
  id: number;
  label: string;
  operator: StepOperator;
  /** What the operator's function reads of its argument, if that is known. */
  use: RecordUse | undefined;
  partitions: number;
  inputs: StepInput[];
  /** The running total of the inputs' numbers of partitions. */
  inputEnds: number[];
  cache: StepCache | undefined;
  /** While a checkpoint of it has yet to be committed: the id of the resource that holds the checkpointer. */
  checkpointer: string | undefined;
  /** Set to time it apart from the steps after it: the number of tasks that each timed one stands for. */
  timed: number | undefined;
  /** Whether one task reads it twice at once, so that it is best stored before it is read. */
  readTwice: boolean;
}

type StepInput = { step: number } | { shuffle: number };

export interface StepCache {
  spec: CacheSpec;
  /** A cache whose blocks are moving into this one. */
  movingFrom: CacheSpec | undefined;
}

/** The operators whose tasks need something that the driver has found out, in place of their own fields. */
interface PreparedOperators {
  /** Each partition's block, or the id of a resource that holds it. */
  parallelize: { slices: (Uint8Array | string | undefined)[] };
  files: {
    format: FormatReference;
    splits: FileSplit[];
    reportsBadRecords: boolean;
    withPath: boolean;
  };
  /** A block for each partition, with the value for the user's `read`. */
  source: { code: string; values: Uint8Array[] };
  /** Each partition's first index. Absent if the stage expected to read the partitions from storage. */
  zipWithIndex: { offsets: number[] | undefined };
}

export interface StepOperators extends Omit<Operators, keyof PreparedOperators>, PreparedOperators {}

export type StepOperator<K extends Kind = Kind> = OperatorOf<StepOperators, K>;
