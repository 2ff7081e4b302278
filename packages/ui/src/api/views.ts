import { addMetrics, asOf, type JobRecord, noMetrics, type StageRecord } from '@afterglow/core/internal';
import type { Shown } from './shown.js';
import type {
  JobDetails,
  JobSummary,
  Quartiles,
  StageDetails,
  StageSummary,
  Task,
  Totals,
  WithStatus,
} from './types.js';

const FIGURES = [...Object.keys(noMetrics()), 'durationMs'] as (keyof Totals | 'durationMs')[];

export function jobSummary(shown: Shown, { stages, lineage: _, reuse: __, ...job }: JobRecord): JobSummary {
  const run = stages.filter(({ status }) => status !== 'skipped');
  // What a stage has left undone counts only if that ended the job. Otherwise a later stage does it, or nothing needs it.
  const countsInFull = (stage: StageRecord): boolean =>
    stage.status === 'running' || (stage === run.at(-1) && (job.status === 'failed' || job.status === 'cancelled'));
  return {
    ...current(shown, job),
    numStages: run.length,
    skippedStages: stages.length - run.length,
    numTasks: sum(run, (stage) => (countsInFull(stage) ? stage.numTasks : stage.counts.succeededTasks)),
    succeededTasks: sum(run, ({ counts }) => counts.succeededTasks),
    runningTasks: sum(run, ({ counts }) => counts.runningTasks),
    failedTasks: sum(run, ({ counts }) => counts.failedTasks),
    totals: run.reduce((totals, { counts }) => addMetrics(totals, counts.totals), noMetrics()),
  };
}

export function jobDetails(shown: Shown, job: JobRecord): JobDetails {
  return {
    ...jobSummary(shown, job),
    lineage: job.lineage,
    stages: job.stages.map((stage) => stageSummary(shown, stage)),
    reuse: [...(job.reuse?.values() ?? [])].map(({ state }) => state),
  };
}

export function stageSummary(shown: Shown, { tasks: _, counts, ...stage }: StageRecord): StageSummary {
  return { ...current(shown, stage), ...counts };
}

export function stageDetails(shown: Shown, stage: StageRecord): StageDetails {
  const succeeded = stage.tasks.filter(({ status }) => status === 'succeeded');
  const entries = succeeded.length > 0 && FIGURES.map((figure) => [figure, quartilesOf(succeeded, figure)]);
  return {
    ...stageSummary(shown, stage),
    quartiles: entries ? Object.fromEntries(entries) : null,
    tasks: stage.tasks.map((task) => current(shown, task)),
  };
}

function current<T extends { status: string; startedAt: number }>({ time, log }: Shown, item: T): WithStatus<T> {
  const isCutOff = item.status === 'running' && log?.isRunning === false;
  return isCutOff ? { ...asOf(time, item), status: 'unfinished' } : asOf(time, item);
}

/** By nearest rank, so that each figure is one that a task had. */
function quartilesOf(tasks: Task[], figure: (typeof FIGURES)[number]): Quartiles {
  const sorted = new Float64Array(tasks.map((task) => task[figure])).sort();
  const at = (fraction: number): number => sorted[Math.max(0, Math.ceil(fraction * sorted.length) - 1)];
  return [at(0), at(0.25), at(0.5), at(0.75), at(1)];
}

function sum<T>(items: T[], amountOf: (item: T) => number): number {
  return items.reduce((total, item) => total + amountOf(item), 0);
}
