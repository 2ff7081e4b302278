// What the JSON API sends. The pages are compiled against these too.
import type { JobInfo, StageInfo, TaskInfo, Warning } from '@afterglow/core';
import type {
  CacheDetails,
  LostExecutor,
  ReuseState,
  RunSummary,
  TaskCounts,
  TaskMetrics,
} from '@afterglow/core/internal';

export type { CacheDetails, LostExecutor, ReuseState, RunSummary };

export interface Application {
  appName: string;
  appId: string;
}

export interface LogStatus extends RunSummary {
  damagedLines: number;
}

export interface RunStatus extends Application {
  /** It changes with every event. */
  revision: number;
  /** Since the run began, on any executor. */
  completedTasks: number;
  /** Whether durations are growing. */
  isBusy: boolean;
  /** If the run is read from a log. */
  log?: LogStatus;
}

/** What the pages at an address are about: one run, or a folder of them. */
export type Source = RunStatus | { folder: string };

export type ListedRun = { file: string } & ({ summary: RunSummary } | { problem: string });

export type LoggedWarning = Warning & { at: number };

export type Totals = TaskMetrics;

/** In the log of a run that has died, what was running is `unfinished`. */
export type WithStatus<T extends { status: string }> = Omit<T, 'status'> & { status: T['status'] | 'unfinished' };

export type Task = WithStatus<TaskInfo>;

interface Progress extends TaskCounts {
  numTasks: number;
}

export interface StageSummary extends WithStatus<Omit<StageInfo, 'tasks'>>, Progress {
  jobId: number;
}

export type Quartiles = [min: number, lower: number, median: number, upper: number, max: number];

export interface StageDetails extends StageSummary {
  /** Over the tasks that succeeded, if any did. */
  quartiles: Record<keyof Totals | 'durationMs', Quartiles> | null;
  tasks: Task[];
}

export interface JobSummary extends WithStatus<Omit<JobInfo, 'stages' | 'lineage'>>, Progress {
  /** Not counting the skipped ones. */
  numStages: number;
  skippedStages: number;
}

export interface JobDetails extends JobSummary, Pick<JobInfo, 'lineage'> {
  stages: StageSummary[];
  reuse: ReuseState[];
}

export type CacheSummary = Omit<CacheDetails, 'blocks'>;
