import type { TaskMetrics } from '../protocol/messages.js';
import type { StorageLevel } from '../storage/storage-level.js';

export type Status = 'running' | 'succeeded' | 'failed' | 'cancelled';

interface Timed {
  /** Milliseconds since 1970. */
  startedAt: number;
  /** So far, if it is running. */
  durationMs: number;
  error?: string;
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
  numPartitions: number;
  parents: { id: number; shuffle: boolean }[];
  /** The name of its storage level, if it is persisted. */
  storageLevel?: string;
  checkpointed: boolean;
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
