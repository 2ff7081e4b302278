import type { JobInfo, RDDStorageDetails, StageInfo, TaskInfo } from '@afterglow/core';
import type { CacheDetails, JobDetails, JobSummary, Progress, Quartiles, StageDetails, StageSummary } from './types.js';

const METRICS = [
  'inputBytes',
  'inputRecords',
  'cacheHits',
  'cacheMisses',
  'shuffleReadBytes',
  'shuffleWriteBytes',
  'spilledBytes',
  'calls',
  'callRetries',
  'callFailures',
  'memoHits',
] as const;

export function jobSummary({ stages, lineage: _, ...job }: JobInfo): JobSummary {
  const run = stages.filter(({ status }) => status !== 'skipped');
  return { ...job, numStages: run.length, skippedStages: stages.length - run.length, ...progressOf(run) };
}

export function jobDetails(job: JobInfo): JobDetails {
  return { ...jobSummary(job), lineage: job.lineage, stages: job.stages.map((stage) => stageSummary(job.id, stage)) };
}

export function stageSummary(jobId: number, stage: StageInfo): StageSummary {
  const { tasks: _, ...fields } = stage;
  return { ...fields, jobId, ...progressOf([stage]) };
}

export function stageDetails(jobId: number, stage: StageInfo): StageDetails {
  const succeeded = stage.tasks.filter(({ status }) => status === 'succeeded');
  const quartiles =
    succeeded.length === 0
      ? null
      : byKey([...METRICS, 'durationMs'], (metric) => quartilesOf(succeeded.map((task) => task[metric])));
  return { ...stageSummary(jobId, stage), quartiles, tasks: stage.tasks };
}

export function cacheDetails(rdd: RDDStorageDetails): CacheDetails {
  return { ...rdd, storageLevel: String(rdd.storageLevel), storageLevelDescription: rdd.storageLevel.description };
}

function progressOf(stages: StageInfo[]): Progress {
  const tasks = stages.flatMap((stage) => stage.tasks);
  const having = (status: TaskInfo['status']): TaskInfo[] => tasks.filter((task) => task.status === status);
  const succeeded = having('succeeded');
  // The history drops the tasks of old stages, and keeps only their number.
  const truncated = stages.filter((stage) => stage.status === 'succeeded' && stage.tasks.length === 0);
  const truncatedTasks = sum(truncated, (stage) => stage.numTasks);
  return {
    numTasks: sum(stages, (stage) => stage.numTasks),
    succeededTasks: succeeded.length + truncatedTasks,
    runningTasks: having('running').length,
    failedTasks: having('failed').length,
    totals: truncatedTasks > 0 ? null : byKey(METRICS, (metric) => sum(succeeded, (task) => task[metric])),
  };
}

/** By nearest rank, so that each figure is one that a task had. */
function quartilesOf(values: number[]): Quartiles {
  const sorted = Float64Array.from(values).sort();
  const at = (fraction: number): number => sorted[Math.max(0, Math.ceil(fraction * sorted.length) - 1)];
  return [at(0), at(0.25), at(0.5), at(0.75), at(1)];
}

function sum<T>(items: T[], amountOf: (item: T) => number): number {
  return items.reduce((total, item) => total + amountOf(item), 0);
}

function byKey<Key extends string, T>(keys: readonly Key[], make: (key: Key) => T): Record<Key, T> {
  return Object.fromEntries(keys.map((key) => [key, make(key)])) as Record<Key, T>;
}
