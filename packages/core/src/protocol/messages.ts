// Everything that the driver and an executor say to each other.
import type { Outline } from '../closures/outline.js';
import type { Parcel } from '../closures/parcel.js';
import type { Reads } from '../columns/reads.js';
import type { Import, PartitionSlot, Receipt } from '../contracts/checkpointer.js';
import type { ByteRange } from '../contracts/file-format.js';
import type { FileInfo } from '../contracts/file-system.js';
import type { BadRecordReport } from '../sources/file-input.js';
import type { RangeDigest } from '../sources/range-digest.js';
import type { BlockId, BlockReports, CacheSpec, NamedPlace } from '../storage/block.js';
import type { BlockLocation } from '../storage/block-locations.js';
import type { StoreCalls } from '../storage/store-meter.js';
import type { Warning } from '../support/errors.js';
import type { LimitCalls, MemoCalls } from './calls.js';
import type { PackedSegments, Segment } from './segments.js';
import type { TaskResult } from './sinks.js';
import type { Stage } from './stage.js';
import type { StateProbe } from './state.js';
import type { WireError } from './wire-error.js';

export interface ExecutorSetup {
  appId: string;
  executorId: string;
  maxMemory: number;
  /** A parcel of `Backends`. */
  backends: Parcel;
  userSetup: UserSetup | undefined;
}

/** The option `setup`. */
export interface UserSetup {
  /** That of its resource. */
  id: string;
  parcel: Parcel;
  /** To answer before and after it runs. */
  probe: StateProbe | undefined;
}

export interface Started {
  state?: { before: Outline[]; after: Outline[] };
  /** If `setup` failed. The executor then takes no other call. */
  error?: WireError;
}

export interface TaskSpec {
  /** Holds its locks. The tasks of a bundle share it, and never run at once. */
  id: number;
  partition: number;
  attempt: number;
}

/** A bundle starts no further task after this long, so that other jobs and other executors get their turn. */
export const BUNDLE_MS = 10;

/** Tasks of one stage, to run in turn. */
export interface Bundle {
  stageId: number;
  /** Sent with the first bundle of the stage that this executor gets. */
  stage?: Stage;
  endedStages: number[];
  /** To answer with `stateSeen`, before its first task. */
  probe?: StateProbe;
  tasks: TaskSpec[];
}

/** What one task has read, written and called. */
export interface TaskMetrics {
  /** The bytes that the task read: the length of its part of a file, or the size of a cached or checkpointed block. */
  inputBytes: number;
  /** The number of records that it read from its source, from a cache or from a checkpoint. */
  inputRecords: number;
  /** How many partitions of persisted RDDs it found in the cache. */
  cacheHits: number;
  /** How many partitions of persisted RDDs it did not find in the cache. */
  cacheMisses: number;
  /** How many partitions of checkpoints and named caches it read from their store. */
  reuseHits: number;
  /** How many partitions of checkpoints and named caches it had to compute. */
  reuseMisses: number;
  /** The bytes that it read from shuffles. */
  shuffleReadBytes: number;
  /**
   * The number of records that it read from shuffles. Methods such as `reduceByKey` merge records before the shuffle,
   * and this counts the merged ones.
   */
  shuffleReadRecords: number;
  /** The bytes that it wrote for a shuffle. */
  shuffleWriteBytes: number;
  /** The bytes that a shuffle or a sort wrote to disk because they did not fit in memory. */
  spilledBytes: number;
  /**
   * How many calls `mapAsync` and `mapBatches` made, not counting retries. This count, `callRetries` and `callFailures`
   * are updated while the task runs.
   */
  calls: number;
  /** How many times a failed call was tried again. */
  callRetries: number;
  /** How many calls failed and were not tried again. */
  callFailures: number;
  /** How many records got their result from a memo, and so needed no call. */
  memoHits: number;
}

export function noMetrics(): TaskMetrics {
  return {
    inputBytes: 0,
    inputRecords: 0,
    cacheHits: 0,
    cacheMisses: 0,
    reuseHits: 0,
    reuseMisses: 0,
    shuffleReadBytes: 0,
    shuffleReadRecords: 0,
    shuffleWriteBytes: 0,
    spilledBytes: 0,
    calls: 0,
    callRetries: 0,
    callFailures: 0,
    memoHits: 0,
  };
}

/** How long one partition of an RDD took to produce, with all that is upstream of it in the stage. */
export interface Timing {
  rddId: number;
  partition: number;
  ms: number;
  source: 'computed' | 'cache' | 'checkpoint';
  /** How many partitions it stands for. */
  weight: number;
  /** The calls of `mapAsync` and `mapBatches` that went into it. */
  calls: number;
}

/** What a task used of the records that it read from storage or from files. */
export interface RecordsRead {
  rddId: number;
  from: 'cache' | 'checkpoint' | 'files';
  uses: Reads[];
}

export type TaskEnding =
  | ({ status: 'succeeded' } & TaskResult)
  /** `rddId` is where the error arose, and `stack` has the frames of the user's code. */
  | { status: 'failed'; error: WireError; retry: boolean; rddId: number | undefined; stack: string | undefined }
  /** Something stored turned out to be lost or damaged, and the driver has been told. The task is not at fault. */
  | { status: 'interrupted'; reason: string }
  | { status: 'cancelled' };

export type TaskOutcome = TaskEnding & {
  metrics: TaskMetrics;
  timings: Timing[];
  /** Only what no earlier task of the stage on this executor has reported. */
  reads: RecordsRead[];
  runMs: number;
};

export type BlockClaim =
  | BlockLocation
  /** The task now holds the block's lock. A named cache also says where the block goes. */
  | { from: 'lineage'; store: true; named?: NamedPlace; mayHoldFallback?: boolean }
  /** Waiting for the lock would never end. */
  | { from: 'lineage'; store: false };

export type CheckpointClaim =
  | { action: 'read'; receipt: Receipt }
  /** The task now holds the partition's lock. */
  | { action: 'write'; slot: PartitionSlot; mayHoldFallback: boolean }
  /** There is nothing to read, and it is not this task's to write. */
  | { action: 'compute' };

interface CheckpointReport {
  taskId: number;
  rddId: number;
  partition: number;
  receipt: Receipt;
}

/** What is kept of the shuffle by which an RDD reads a parent, by the key of its receipt. */
export interface KeptOutputId {
  rddId: number;
  parent: number;
  key: string;
}

/** A reply's `bytes` are in a buffer of their own, which a runtime may hand over rather than copy. */
interface Bytes {
  bytes?: Uint8Array;
}

/** What executors ask of each other, by way of the driver. */
export interface PeerCalls {
  /** The segments one after another, or nothing if one of them is lost. */
  readSegments(request: { segments: PackedSegments }): Promise<Bytes>;
  /** The next part of a block. The first call with a new `readId` opens it. No bytes means its end. */
  readBlock(request: BlockId & { readId: string }): Promise<Bytes & { missing?: true }>;
  closeBlock(request: { readId: string }): void;
}

/** The same calls as the driver takes them, with the executor that each is for. */
type RelayedCalls = {
  [Method in keyof PeerCalls]: (
    request: Parameters<PeerCalls[Method]>[0] & { executorId: string },
  ) => ReturnType<PeerCalls[Method]>;
};

export interface ExecutorCalls extends PeerCalls {
  start(setup: ExecutorSetup): Promise<Started>;
  /** The outcomes of the tasks that were started: at least the first, and none after one that did not succeed. */
  runBundle(bundle: Bundle): Promise<TaskOutcome[]>;
  cancelTask(request: { taskId: number }): void;
  /** Starts none of this step's calls for so long. */
  holdCalls(request: { rddId: number; ms: number }): void;
  /** Stores a copy of another executor's block. */
  replicate(request: { cache: CacheSpec; partition: number; from: string; hasBackup: boolean }): Promise<void>;
  digestRange(request: { file: FileInfo; range: ByteRange }): Promise<RangeDigest>;
  free(request: { caches?: string[]; shuffles?: number[]; resources?: string[] }): Promise<void>;
  stop(request: object): Promise<void>;
}

export interface DriverCalls extends BlockReports, RelayedCalls, LimitCalls, MemoCalls {
  /** By id. `undefined` for one that is gone. */
  parcels(request: { ids: string[] }): (Parcel | undefined)[];
  /** The block of a partition of `parallelize`. */
  slice(request: { id: string }): Uint8Array;
  /** Says where a block is. If another task is computing it, waits for that task first. */
  claimBlock(request: BlockId & { taskId: number }): Promise<BlockClaim>;
  claimCheckpoint(request: { taskId: number; rddId: number; partition: number }): Promise<CheckpointClaim>;
  /** Gives back a lock or a permit. All that a task holds are given back when it ends. */
  release(request: { taskId: number; lock: string }): void;
  /** A reducer's input in order of map partition, or `undefined` if some of it is missing. */
  locateShuffle(request: { shuffleId: number; partition: number }): PackedSegments | undefined;
  shuffleLost(report: { shuffleId: number; segments: Segment[] }): void;
  /** A copy that the driver pointed to could not be read. */
  blockUnreadable(report: BlockId & { location: BlockLocation }): void;
  /** The partition was written whole, or read whole. */
  checkpointVerified(report: CheckpointReport & { imports: Import[] }): void;
  /** For an executor on another machine: something that the driver wrote, to prove that both see one store. */
  checkpointProbe(request: { checkpointer: string }): Promise<Receipt | undefined>;
  /** Resolves to whether the partition can be computed again. */
  checkpointUnreadable(report: CheckpointReport & { isOutdated: boolean }): boolean;
  keptOutputUnreadable(report: KeptOutputId & { isOutdated: boolean }): void;
  /** `onError` has given a result in this partition. */
  fellBack(report: { rddId: number; partition: number }): void;
  /** Whether a partition that has been computed is made from such a result. */
  holdsFallback(request: { rddId: number; partition: number }): boolean;
  /** From a task that makes calls, while it runs. */
  progress(report: { taskId: number; metrics: TaskMetrics; records: number }): void;
  /** `updates` is a block of one map, by the accumulator's id. Without `rddId`, they come from the action's own function. */
  accumulated(report: { taskId: number; rddId?: number; partition: number; updates: Uint8Array }): void;
  badRecords(report: { taskId: number; rddId: number; records: BadRecordReport[] }): Promise<void>;
  /** From a file's format, which may have codes of its own. */
  warnOfFile(warning: Warning & { file: string }): void;
  stateSeen(report: { taskId: number; outlines: Outline[] }): void;
  /** `storeCalls` are those since the last report. */
  usage(report: { memory: number; disk: number; storeCalls: StoreCalls[] }): void;
}

export function blockLock({ cacheId, partition }: BlockId): string {
  return `block/${cacheId}/${partition}`;
}

export function checkpointLock(rddId: number, partition: number): string {
  return `checkpoint/${rddId}/${partition}`;
}
