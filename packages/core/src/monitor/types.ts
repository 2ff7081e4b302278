import type { TaskMetrics } from '../protocol/messages.js';
import type { StorageLevel } from '../storage/storage-level.js';
import type { ErrorCode } from '../support/errors.js';

export type Status = 'running' | 'succeeded' | 'failed' | 'cancelled';

export interface Failure {
  error?: string;
  errorCode?: ErrorCode;
  /** The file and line of the user's code that it arose in, as `parse.js:12`. */
  errorSite?: string;
  /** The frames of the user's code and packages. */
  stack?: string;
}

interface Timed extends Failure {
  /** Milliseconds since 1970. */
  startedAt: number;
  /** So far, if it is running. */
  durationMs: number;
}

/** What a stage has used of the records of one stored RDD, or of one RDD of files. */
export interface FieldsRead {
  rddId: number;
  name: string;
  from: 'cache' | 'checkpoint' | 'files';
  /** As `toDebugString` has it after `Reads:`. */
  fields: string;
}

export interface TaskInfo extends TaskMetrics, Timed {
  partition: number;
  executorId: string;
  attempt: number;
  status: Status;
}

export interface StageInfo extends Timed {
  id: number;
  name: string;
  /** A stage is skipped if its output exists, or is not needed. */
  status: Status | 'skipped';
  /** The number of partitions that it was to compute. */
  numTasks: number;
  rddIds: number[];
  reads: FieldsRead[];
  /** Every attempt, in order of starting. The oldest jobs' are dropped to bound memory. */
  tasks: TaskInfo[];
}

export interface JobInfo extends Timed {
  id: number;
  name: string;
  status: Status;
  stages: StageInfo[];
  /** Parents first. Of a very long lineage, only the end. */
  lineage: LineageNode[];
}

export interface LineageNode {
  id: number;
  name: string;
  /** The user's file and line, if it has a name of its own. */
  site?: string;
  numPartitions: number;
  parents: { id: number; shuffle: boolean }[];
  /** How many parents it has besides, if it has very many. */
  moreParents?: number;
  /** The name of its storage level, if it is persisted. */
  storageLevel?: string;
  /** Whether its checkpoint is committed. */
  checkpointed: boolean;
  /** Set if it has one that is not. */
  checkpointPending?: true;
}

export interface RDDStorageInfo {
  id: number;
  name: string;
  storageLevel: StorageLevel;
  numPartitions: number;
  numCachedPartitions: number;
  memSize: number;
  diskSize: number;
  offHeapSize: number;
}

export interface ExecutorStorageStatus {
  blockManagerId: { executorId: string };
  maxMem: number;
  memUsed: number;
  memRemaining: number;
  diskUsed: number;
}

export interface CacheAdvice {
  rddId: number;
  kind: 'persist' | 'unpersist' | 'migrate';
  message: string;
}

export interface RDDStorageDetails extends RDDStorageInfo {
  hits: number;
  misses: number;
  evictions: number;
  /** What the hits would have taken to compute, less what they took to read. */
  timeSavedMs: number;
  /** Every copy of every partition. One that is off-heap has no executor. */
  blocks: { partition: number; tier: 'memory' | 'disk' | 'offHeap'; executorId?: string; size: number }[];
}

export interface ExecutorDetails extends ExecutorStorageStatus {
  host: string;
  activeTasks: number;
  completedTasks: number;
  failedTasks: number;
  taskTimeMs: number;
}

/** Serves pages about a context. `afterglow-rdd` supplies one for the option `ui: true`. */
export interface UiBackend<Context> {
  start(context: Context): Promise<{ url: string; close(): Promise<void> }>;
}
