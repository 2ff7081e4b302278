import type { TaskMetrics } from '../protocol/messages.js';
import type { StorageLevel } from '../storage/storage-level.js';
import type { ErrorCode } from '../support/errors.js';

/** The state of a job, a stage or a task. */
export type Status = 'running' | 'succeeded' | 'failed' | 'cancelled';

/** What went wrong in a job, a stage or a task. */
export interface Failure {
  /** The message of the error, if there was one, cut to 4,000 characters. */
  error?: string;
  /** The code of the error, if there was one. */
  errorCode?: ErrorCode;
  /** The file and line of your code where the error arose, such as `parse.js:12`. */
  errorSite?: string;
  /** The error's stack trace, with only the frames of your code and your packages. */
  stack?: string;
}

/** When a job, a stage or a task ran. */
interface Timed extends Failure {
  /** When it started, in milliseconds since 1970. */
  startedAt: number;
  /** How long it took, or how long it has taken so far if it is still running. */
  durationMs: number;
}

/** Says which fields a stage read from the records of one cache, checkpoint or set of files. */
export interface FieldsRead {
  /** The id of the RDD that was read. */
  rddId: number;
  /** The name of that RDD. */
  name: string;
  /** Where the records came from. */
  from: 'cache' | 'checkpoint' | 'files';
  /**
   * The fields, such as `buyer.country, cents`, or the reason that whole records were read. `toDebugString` shows the
   * same text after `Reads:`.
   */
  fields: string;
}

/** Describes a task, which is one attempt at computing one partition of a stage. */
export interface TaskInfo extends TaskMetrics, Timed {
  /** The index of the partition, from 0. */
  partition: number;
  /** The id of the executor that ran the task. */
  executorId: string;
  /** The number of this attempt at the partition, from 0. */
  attempt: number;
  /** Whether the task is running, or how it ended. */
  status: Status;
}

/** Describes a stage, which is the part of a job between two shuffles. */
export interface StageInfo extends Timed {
  /** A number that identifies the stage within its context. */
  id: number;
  /** The name of the job if this is its final stage. Otherwise it names the RDD that the stage works on. */
  name: string;
  /** Whether the stage is running, or how it ended. It is `skipped` if its output already exists or is not needed. */
  status: Status | 'skipped';
  /** The number of partitions that the stage has to compute. */
  numTasks: number;
  /** The ids of the RDDs that the stage runs through. */
  rddIds: number[];
  /** The fields that the stage read from caches, checkpoints and files, for up to 20 RDDs. */
  reads: FieldsRead[];
  /**
   * Every attempt at a partition, in the order in which they started. Once the history holds more than 100,000 tasks,
   * those of the oldest jobs are dropped.
   */
  tasks: TaskInfo[];
}

/** Describes a job, which is the work that one action starts. `sc.getJobs()` returns these. */
export interface JobInfo extends Timed {
  /** A number that identifies the job within its context. */
  id: number;
  /** The action and where it was called, such as `count at report.js:14`. */
  name: string;
  /** Whether the job is running, or how it ended. */
  status: Status;
  /** The job's stages, in the order in which they started. */
  stages: StageInfo[];
  /** The job's RDD and the RDDs that it is made from, parents first. Only the last 100 are listed. */
  lineage: LineageNode[];
}

/** Describes one RDD in the lineage of a job. */
export interface LineageNode {
  /** The id of the RDD. */
  id: number;
  /** The RDD's name. If it has none, this is its operation and where that was called, such as `map at report.js:12`. */
  name: string;
  /** The file and line of your code that made the RDD. It is present only if the RDD has a name of its own. */
  site?: string;
  /** How many partitions the RDD has. */
  numPartitions: number;
  /**
   * The RDDs that it is directly made from, up to 100. Each has its `id`, and `shuffle` says whether its records are
   * shuffled on the way.
   */
  parents: { id: number; shuffle: boolean }[];
  /** How many parents are left out of `parents`, if any are. */
  moreParents?: number;
  /** The name of its storage level, if it is persisted. */
  storageLevel?: string;
  /** Whether it has a complete (committed) checkpoint. */
  checkpointed: boolean;
  /** Is set if it is marked for a checkpoint that is not yet complete. */
  checkpointPending?: true;
}

/** Describes the cache of one persisted RDD. `sc.getRDDStorageInfo()` returns these. */
export interface RDDStorageInfo {
  /** The id of the RDD. */
  id: number;
  /** The RDD's name. If it has none, this is its operation and where that was called, such as `map at report.js:12`. */
  name: string;
  /** The level at which the RDD is persisted. */
  storageLevel: StorageLevel;
  /** How many partitions the RDD has. */
  numPartitions: number;
  /** How many of its partitions are stored. A partition counts once, however many copies it has. */
  numCachedPartitions: number;
  /** The bytes that it takes in memory, over all copies. For records that are kept as objects, this is an estimate. */
  memSize: number;
  /** The bytes that it takes on disk, over all copies. */
  diskSize: number;
  /** The bytes that it takes in the off-heap store. */
  offHeapSize: number;
}

/** Describes what one executor stores. `sc.getExecutorStorageStatus()` returns these. */
export interface ExecutorStorageStatus {
  /** Holds the executor's id, as `executorId`. The nesting follows Spark. */
  blockManagerId: { executorId: string };
  /** The executor's memory budget, in bytes. */
  maxMem: number;
  /** The bytes of memory that its cached blocks and shuffle output take. */
  memUsed: number;
  /** The bytes of its memory budget that are still free. */
  memRemaining: number;
  /** The bytes of disk space that its cached blocks and shuffle output take. */
  diskUsed: number;
}

/**
 * A suggestion about caching one RDD, from `sc.getCacheAdvice()`. There is never one for a checkpointed RDD.
 * Measurements are kept for 1,000 RDDs.
 */
export interface CacheAdvice {
  /** The id of the RDD. */
  rddId: number;
  /**
   * What to do with the RDD.
   *
   * `persist` means that it is not cached and was computed again, and that the repeats took at least 200 ms of task
   * time. `unpersist` means that its cache holds blocks but has never been read, although two jobs have started since
   * it was last filled. `migrate` means that its level uses only memory, and partitions had to be computed again
   * because they did not fit.
   */
  kind: 'persist' | 'unpersist' | 'migrate';
  /**
   * The advice in words. For `persist`, it says how often the RDD was computed and how much time a cache would have
   * saved. For `unpersist`, it says how much room the cache takes. For `migrate`, it says how many partitions do not
   * fit, what they cost in each action, and which level to move to.
   */
  message: string;
}

/** Describes the cache of one persisted RDD, and how it has been used. `sc.getRDDStorageDetails()` returns these. */
export interface RDDStorageDetails extends RDDStorageInfo {
  /** How many times a partition was read from the cache. */
  hits: number;
  /** How many times a partition had to be computed. */
  misses: number;
  /** How many times a partition was pushed out of memory. */
  evictions: number;
  /**
   * The time that the hits would have taken to compute, minus the time that they took to read. This is task time,
   * summed over all executors, so it can be more than the time on the clock.
   */
  timeSavedMs: number;
  /**
   * Every stored copy of every partition, with the index of its `partition`, the `tier` that holds it, its `size` in
   * bytes, and the `executorId` of its executor. A copy in the off-heap store has no executor.
   */
  blocks: { partition: number; tier: 'memory' | 'disk' | 'offHeap'; executorId?: string; size: number }[];
}

/** Describes what one executor stores and what it has run. `sc.getExecutorDetails()` returns these. */
export interface ExecutorDetails extends ExecutorStorageStatus {
  /** Where the executor runs: its thread, or its worker in a cluster. */
  host: string;
  /** How many tasks it is running now. */
  activeTasks: number;
  /** How many of its tasks have succeeded. */
  completedTasks: number;
  /** How many of its tasks have failed. */
  failedTasks: number;
  /** The total duration of its tasks that have ended. */
  taskTimeMs: number;
}

/**
 * A server of web pages about a context, for the option `ui`. `webUi()` makes one, and `afterglow-rdd` does that for
 * you if you pass `ui: true`.
 */
export interface UiBackend<Context> {
  /**
   * Starts serving. It resolves to the `url` of the pages, and a `close` function that the context calls when it stops.
   */
  start(context: Context): Promise<{ url: string; close(): Promise<void> }>;
}
