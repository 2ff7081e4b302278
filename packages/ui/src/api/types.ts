// What the JSON API sends. The pages are compiled against these too.
import type { JobInfo, RDDStorageDetails, StageInfo, TaskInfo } from '@afterglow/core';

export interface Application {
  appName: string;
  appId: string;
}

export type Totals = Pick<
  TaskInfo,
  | 'inputBytes'
  | 'inputRecords'
  | 'cacheHits'
  | 'cacheMisses'
  | 'shuffleReadBytes'
  | 'shuffleWriteBytes'
  | 'spilledBytes'
  | 'calls'
  | 'callRetries'
  | 'callFailures'
  | 'memoHits'
>;

export interface Progress {
  numTasks: number;
  succeededTasks: number;
  runningTasks: number;
  failedTasks: number;
  /** Over the tasks that succeeded. `null` once the tasks have left the history. */
  totals: Totals | null;
}

export interface StageSummary extends Omit<StageInfo, 'tasks'>, Progress {
  jobId: number;
}

export type Quartiles = [min: number, lower: number, median: number, upper: number, max: number];

export interface StageDetails extends StageSummary {
  /** Over the tasks that succeeded, if any did. */
  quartiles: Record<keyof Totals | 'durationMs', Quartiles> | null;
  tasks: TaskInfo[];
}

export interface JobSummary extends Omit<JobInfo, 'stages' | 'lineage'>, Progress {
  /** Not counting the skipped ones. */
  numStages: number;
  skippedStages: number;
}

export interface JobDetails extends JobSummary, Pick<JobInfo, 'lineage'> {
  stages: StageSummary[];
}

export interface CacheDetails extends Omit<RDDStorageDetails, 'storageLevel'> {
  storageLevel: string;
  storageLevelDescription: string;
}

export type CacheSummary = Omit<CacheDetails, 'blocks'>;
