import { noMetrics, type TaskMetrics } from '../protocol/messages.js';
import type { Warning } from '../support/errors.js';
import { type EngineEvent, now, type TimedEvent } from './events.js';
import { ExecutorHistory } from './executor-history.js';
import { addMetrics, JobHistory, type TaskRecord } from './job-history.js';
import { ReuseHistory } from './reuse-history.js';

const MAX_WARNINGS = 200;

/** How many have ended, by status. */
type Endings = Partial<Record<string, number>>;

/** Since the run began, whatever has left the history. */
export interface Totals {
  startedJobs: number;
  jobs: Endings;
  stages: Endings;
  tasks: Endings;
  /** These two are over all attempts. */
  taskTimeMs: number;
  metrics: TaskMetrics;
  evictions: number;
  lostExecutors: number;
  warnings: Map<string, number>;
}

/** It is called once the history has the event. For the start or the end of a task, it also gets that task. */
export type Subscriber = (event: TimedEvent, task: TaskRecord | undefined) => void;

/** The one stream of a run's events, and a bounded history that is built from nothing else. So a log can rebuild it. */
export class Monitor {
  readonly jobs = new JobHistory();
  readonly executors = new ExecutorHistory();
  readonly reuse = new ReuseHistory();
  /** The latest, apart from the lines about reuse. */
  readonly warnings: (Warning & { at: number })[] = [];
  readonly totals: Totals = {
    startedJobs: 0,
    jobs: {},
    stages: {},
    tasks: {},
    taskTimeMs: 0,
    metrics: noMetrics(),
    evictions: 0,
    lostExecutors: 0,
    warnings: new Map(),
  };
  /** How many events there have been. */
  revision = 0;
  readonly #subscribers: Subscriber[] = [];

  subscribe(subscriber: Subscriber): void {
    this.#subscribers.push(subscriber);
  }

  emit(event: EngineEvent, at: number = now()): void {
    const timed = Object.assign(event, { at });
    const task = this.#record(timed);
    this.revision++;
    for (const subscriber of this.#subscribers) subscriber(timed, task);
  }

  #record(event: TimedEvent): TaskRecord | undefined {
    const { jobs, executors, totals } = this;
    switch (event.type) {
      case 'jobStarted':
        jobs.jobStarted(event);
        totals.startedJobs++;
        break;
      case 'jobPlanned':
        jobs.jobPlanned(event);
        break;
      case 'jobEnded':
        jobs.jobEnded(event);
        count(totals.jobs, event.status);
        break;
      case 'stageStarted':
        jobs.stageStarted(event);
        if (event.skipped) count(totals.stages, 'skipped');
        break;
      case 'stageRead':
        jobs.stageRead(event);
        break;
      case 'stageEnded':
        jobs.stageEnded(event);
        count(totals.stages, event.status);
        break;
      case 'taskStarted':
        return this.#countTask(jobs.taskStarted(event));
      case 'taskProgressed':
        jobs.taskProgressed(event);
        break;
      case 'taskEnded':
        return this.#countTask(jobs.taskEnded(event));
      case 'executorAdded':
        executors.executorAdded(event);
        break;
      case 'executorUsed':
        executors.executorUsed(event);
        break;
      case 'executorLost':
        executors.executorLost(event);
        totals.lostExecutors++;
        break;
      case 'blockEvicted':
        totals.evictions++;
        break;
      case 'reuseChanged':
        jobs.reuseChanged(event);
        this.reuse.reuseChanged(event);
        break;
      case 'warning':
        this.#warned(event);
    }
    return undefined;
  }

  #countTask(record: TaskRecord | undefined): TaskRecord | undefined {
    if (!record) return undefined;
    const { task } = record;
    const { totals } = this;
    this.executors.count(task);
    if (task.status !== 'running') {
      count(totals.tasks, task.status);
      totals.taskTimeMs += task.durationMs;
      addMetrics(totals.metrics, task);
    }
    return record;
  }

  #warned({ code, message, at }: TimedEvent<'warning'>): void {
    const { warnings: counts } = this.totals;
    counts.set(code, (counts.get(code) ?? 0) + 1);
    if (code !== 'REUSE' && this.warnings.push({ code, message, at }) > MAX_WARNINGS) this.warnings.shift();
  }
}

function count(endings: Endings, status: string): void {
  endings[status] = (endings[status] ?? 0) + 1;
}
