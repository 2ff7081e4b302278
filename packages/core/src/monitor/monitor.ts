import { noMetrics } from '../protocol/messages.js';
import { BoundedMap, remember } from '../support/remember.js';
import type { EngineEvent } from './events.js';
import { ReuseStats } from './reuse-stats.js';
import type { ExecutorDetails, JobInfo, StageInfo, Status, TaskInfo } from './types.js';

const MAX_JOBS = 1000;
const MAX_TASKS = 100_000;
const MAX_ERROR_LENGTH = 4000;

type TaskCounts = Pick<ExecutorDetails, 'activeTasks' | 'completedTasks' | 'failedTasks' | 'taskTimeMs'>;

/** A bounded history of jobs, built from the engine's events. */
export class Monitor {
  readonly reuse = new ReuseStats();
  readonly #jobs = new Map<number, JobInfo>();
  /** Only these can be dropped. */
  readonly #endedJobs = new Set<JobInfo>();
  readonly #runningStages = new Map<number, StageInfo>();
  readonly #runningTasks = new Map<number, TaskInfo>();
  readonly #taskCounts = new BoundedMap<string, TaskCounts>(10_000);
  readonly #listeners: ((event: EngineEvent) => void)[] = [];
  #tasksHeld = 0;

  listen(listener: (event: EngineEvent) => void): void {
    this.#listeners.push(listener);
  }

  emit(event: EngineEvent): void {
    this.#record(event);
    for (const listener of this.#listeners) listener(event);
  }

  /** A snapshot, oldest first. */
  jobs(): JobInfo[] {
    const current = <T extends { status: string; startedAt: number }>(item: T): T =>
      item.status === 'running' ? { ...item, durationMs: now() - item.startedAt } : item;
    return [...this.#jobs.values()].map((job) => ({
      ...current(job),
      stages: job.stages.map((stage) => ({ ...current(stage), tasks: stage.tasks.map(current) })),
    }));
  }

  taskCounts(executorId: string): TaskCounts {
    return remember(this.#taskCounts, executorId, () => ({
      activeTasks: 0,
      completedTasks: 0,
      failedTasks: 0,
      taskTimeMs: 0,
    }));
  }

  #record(event: EngineEvent): void {
    switch (event.type) {
      case 'jobStarted':
        this.#jobs.set(event.jobId, { id: event.jobId, name: event.name, ...starting(), stages: [], lineage: [] });
        this.reuse.jobStarted();
        this.#trim();
        break;
      case 'jobPlanned':
        Object.assign(this.#jobs.get(event.jobId) ?? {}, { lineage: event.lineage });
        break;
      case 'jobEnded': {
        const job = this.#jobs.get(event.jobId);
        if (job) this.#endedJobs.add(Object.assign(job, ending(job, event)));
        break;
      }
      case 'stageStarted': {
        const stage: StageInfo = { ...event.stage, ...starting(), tasks: [] };
        if (event.skipped) stage.status = 'skipped';
        else this.#runningStages.set(stage.id, stage);
        this.#jobs.get(event.jobId)?.stages.push(stage);
        break;
      }
      case 'stageEnded': {
        const stage = this.#runningStages.get(event.stageId);
        this.#runningStages.delete(event.stageId);
        if (stage) Object.assign(stage, ending(stage, event));
        break;
      }
      case 'taskStarted':
        this.#taskStarted(event);
        break;
      case 'taskProgressed':
        Object.assign(this.#runningTasks.get(event.taskId) ?? {}, event.metrics);
        break;
      case 'taskEnded':
        this.#taskEnded(event);
    }
  }

  #taskStarted(event: EngineEvent & { type: 'taskStarted' }): void {
    const { taskId, stageId, partition, attempt, executorId, agoMs } = event;
    const stage = this.#runningStages.get(stageId);
    if (!stage) return;
    const task: TaskInfo = {
      partition,
      executorId,
      attempt,
      status: 'running',
      startedAt: now() - agoMs,
      durationMs: 0,
      ...noMetrics(),
    };
    stage.tasks.push(task);
    this.#runningTasks.set(taskId, task);
    this.#tasksHeld++;
    this.taskCounts(executorId).activeTasks++;
  }

  #taskEnded(event: EngineEvent & { type: 'taskEnded' }): void {
    const running = this.#runningTasks.get(event.taskId);
    if (!running) return;
    this.#runningTasks.delete(event.taskId);
    const task = Object.assign(running, event.metrics, ending(running, event));
    const counts = this.taskCounts(task.executorId);
    counts.activeTasks--;
    counts.taskTimeMs += task.durationMs;
    if (task.status === 'succeeded') counts.completedTasks++;
    if (task.status === 'failed') counts.failedTasks++;
    for (const timing of event.timings ?? []) this.reuse.add(timing);
  }

  #trim(): void {
    for (const job of this.#endedJobs) {
      if (this.#jobs.size <= MAX_JOBS && this.#tasksHeld <= MAX_TASKS) return;
      for (const stage of job.stages) this.#tasksHeld -= stage.tasks.splice(0).length;
      if (this.#jobs.size <= MAX_JOBS) continue;
      this.#jobs.delete(job.id);
      this.#endedJobs.delete(job);
    }
  }
}

function now(): number {
  return performance.timeOrigin + performance.now();
}

function starting(): { status: Status; startedAt: number; durationMs: number } {
  return { status: 'running', startedAt: now(), durationMs: 0 };
}

function ending(
  { startedAt }: { startedAt: number },
  event: { status: Status; error?: string; agoMs?: number },
): object {
  const { status, error, agoMs = 0 } = event;
  return { status, durationMs: now() - agoMs - startedAt, ...(error && { error: error.slice(0, MAX_ERROR_LENGTH) }) };
}
