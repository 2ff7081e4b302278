import type { ReuseState } from '../persistence/reuse-states.js';
import { noMetrics, type TaskMetrics } from '../protocol/messages.js';
import type { TimedEvent } from './events.js';
import type { Failure, JobInfo, StageInfo, Status, TaskInfo } from './types.js';

const MAX_JOBS = 1000;
const MAX_TASKS = 100_000;

/** These outlast the tasks themselves. */
export interface TaskCounts {
  succeededTasks: number;
  runningTasks: number;
  failedTasks: number;
  /** Over the tasks that succeeded. */
  totals: TaskMetrics;
}

export interface StageRecord extends StageInfo {
  jobId: number;
  counts: TaskCounts;
}

export interface JobRecord extends JobInfo {
  stages: StageRecord[];
  /** By kind and RDD. */
  reuse?: Map<string, { state: ReuseState; isLookedUp: boolean }>;
}

export interface TaskRecord {
  task: TaskInfo;
  stage: StageRecord;
}

/** The latest jobs, with their stages and tasks. A method does nothing about a job or a stage that it does not know. */
export class JobHistory {
  readonly #jobs = new Map<number, JobRecord>();
  readonly #stages = new Map<number, StageRecord>();
  /** Only these can be dropped. */
  readonly #endedJobs = new Set<JobRecord>();
  readonly #runningTasks = new Map<number, TaskRecord>();
  #tasksHeld = 0;

  /** Oldest first. */
  get all(): JobRecord[] {
    return [...this.#jobs.values()];
  }

  job(id: number): JobRecord | undefined {
    return this.#jobs.get(id);
  }

  stage(id: number): StageRecord | undefined {
    return this.#stages.get(id);
  }

  jobStarted({ jobId: id, name, at }: TimedEvent<'jobStarted'>): void {
    this.#jobs.set(id, { id, name, ...starting(at), stages: [], lineage: [] });
    this.#trim();
  }

  jobPlanned({ jobId, lineage }: TimedEvent<'jobPlanned'>): void {
    Object.assign(this.job(jobId) ?? {}, { lineage });
  }

  jobEnded(event: TimedEvent<'jobEnded'>): void {
    const job = this.job(event.jobId);
    if (!job) return;
    end(job, event, job.stages);
    if (event.checkpointed.length > 0) {
      job.lineage = job.lineage.map((node) => {
        const { checkpointPending: _, ...rest } = node;
        return event.checkpointed.includes(node.id) ? { ...rest, checkpointed: true } : node;
      });
    }
    this.#endedJobs.add(job);
  }

  reuseChanged({ jobId, state, isLookedUp }: TimedEvent<'reuseChanged'>): void {
    const job = jobId === undefined ? undefined : this.job(jobId);
    if (!job) return;
    const key = state.kind + state.rddId;
    job.reuse ??= new Map();
    job.reuse.set(key, { state, isLookedUp: isLookedUp || job.reuse.get(key)?.isLookedUp === true });
  }

  stageStarted({ jobId, stage: fields, skipped, at }: TimedEvent<'stageStarted'>): void {
    const job = this.job(jobId);
    if (!job) return;
    const counts = { succeededTasks: 0, runningTasks: 0, failedTasks: 0, totals: noMetrics() };
    const stage: StageRecord = { ...fields, ...starting(at), reads: [], tasks: [], jobId, counts };
    if (skipped) stage.status = 'skipped';
    job.stages.push(stage);
    this.#stages.set(stage.id, stage);
  }

  stageRead({ stageId, read }: TimedEvent<'stageRead'>): void {
    this.stage(stageId)?.reads.push(read);
  }

  stageEnded(event: TimedEvent<'stageEnded'>): void {
    const stage = this.stage(event.stageId);
    if (stage) end(stage, event, stage.tasks);
  }

  taskStarted({
    taskId,
    stageId,
    partition,
    attempt,
    executorId,
    at,
  }: TimedEvent<'taskStarted'>): TaskRecord | undefined {
    const stage = this.stage(stageId);
    if (!stage) return undefined;
    const task: TaskInfo = {
      partition,
      executorId,
      attempt,
      status: 'running',
      startedAt: at,
      durationMs: 0,
      ...noMetrics(),
    };
    stage.tasks.push(task);
    stage.counts.runningTasks++;
    this.#tasksHeld++;
    const record = { task, stage };
    this.#runningTasks.set(taskId, record);
    return record;
  }

  taskProgressed({ taskId, metrics }: TimedEvent<'taskProgressed'>): void {
    Object.assign(this.#runningTasks.get(taskId)?.task ?? {}, metrics);
  }

  taskEnded(event: TimedEvent<'taskEnded'>): TaskRecord | undefined {
    const record = this.#runningTasks.get(event.taskId);
    if (!record) return undefined;
    this.#runningTasks.delete(event.taskId);
    const { counts } = record.stage;
    end(Object.assign(record.task, event.metrics), event, []);
    counts.runningTasks--;
    if (event.status === 'failed') counts.failedTasks++;
    if (event.status === 'succeeded') {
      counts.succeededTasks++;
      addMetrics(counts.totals, record.task);
    }
    return record;
  }

  #trim(): void {
    for (const job of this.#endedJobs) {
      if (this.#jobs.size <= MAX_JOBS && this.#tasksHeld <= MAX_TASKS) return;
      for (const stage of job.stages) this.#tasksHeld -= stage.tasks.splice(0).length;
      if (this.#jobs.size <= MAX_JOBS) continue;
      for (const stage of job.stages) this.#stages.delete(stage.id);
      this.#jobs.delete(job.id);
      this.#endedJobs.delete(job);
    }
  }
}

const METRICS = Object.keys(noMetrics()) as (keyof TaskMetrics)[];

export function addMetrics(totals: TaskMetrics, more: TaskMetrics): TaskMetrics {
  for (const metric of METRICS) totals[metric] += more[metric];
  return totals;
}

/** With its duration so far, if it is running. */
export function asOf<T extends { status: string; startedAt: number }>(time: number, item: T): T {
  return item.status === 'running' ? { ...item, durationMs: time - item.startedAt } : item;
}

/** A snapshot, without what only the pages use. */
export function jobInfo({ reuse: _, stages, ...job }: JobRecord, time: number): JobInfo {
  const stageInfo = ({ jobId: _, counts: __, reads, tasks, ...stage }: StageRecord): StageInfo => ({
    ...asOf(time, stage),
    reads: [...reads],
    tasks: tasks.map((task) => asOf(time, task)),
  });
  return { ...asOf(time, job), stages: stages.map(stageInfo) };
}

function starting(startedAt: number): { status: Status; startedAt: number; durationMs: number } {
  return { status: 'running', startedAt, durationMs: 0 };
}

/** If it has failed with the error of one of its `parts`, that one knows best where the error arose. */
function end(
  item: JobInfo | StageInfo | TaskInfo,
  event: Failure & { status: Status; at: number },
  parts: Failure[],
): void {
  item.status = event.status;
  item.durationMs = event.at - item.startedAt;
  const { error, errorCode } = event;
  if (!error) return;
  const { errorSite, stack } = parts.findLast((part) => part.error && error.startsWith(part.error)) ?? event;
  Object.assign(item, { error }, errorCode && { errorCode }, errorSite && { errorSite }, stack && { stack });
}
