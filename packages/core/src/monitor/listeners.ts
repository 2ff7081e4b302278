// `sc.on`: the engine's events, as users hear them.
import type { Warn } from '../driver/warnings.js';
import type { ReuseState } from '../persistence/reuse-states.js';
import { checkChoice, checkFunction } from '../support/check.js';
import { messageOf, type Warning } from '../support/errors.js';
import { remember } from '../support/remember.js';
import type { TimedEvent } from './events.js';
import { asOf, type StageRecord, type TaskRecord } from './job-history.js';
import type { Monitor } from './monitor.js';
import type { JobInfo, StageInfo, TaskInfo } from './types.js';

/**
 * Says what a checkpoint, a named cache, a memo or a named loop took from earlier work. `kind` says which of these it
 * is. A checkpoint or a cache also has its total number of `partitions`, and a memo its total number of `records`.
 */
export type ReuseEvent = {
  /** The name of the checkpoint, cache, memo or loop. */
  name: string;
  /** The id of the job. It is absent for a loop, which runs many jobs. */
  jobId?: number;
  /** The id of the RDD. */
  rddId: number;
  /** Where the data is stored. */
  location: string;
  /** The size of the stored data. */
  bytes: number;
  /** How much was reused: a number of partitions, of a memo's records, or of a loop's rounds. */
  reused: number;
  /** Why the rest was not reused. */
  reasons: string[];
  /** An estimate of the time that the reuse saved. */
  timeSavedMs: number;
  /** How many calls of `mapAsync` and `mapBatches` the reuse saved. */
  callsSaved: number;
} & ({ kind: 'checkpoint' | 'cache'; partitions: number } | { kind: 'memo'; records: number } | { kind: 'loop' });

/** The events that `sc.on` can listen for, and what the listener gets for each. */
export interface ContextEvents {
  /** A job has started. The event has its `jobId`, its name and its start time. */
  jobStart: { jobId: number } & Pick<JobInfo, 'name' | 'startedAt'>;
  /** A job has ended. The event has its `jobId` and its other details, except for its stages and lineage. */
  jobEnd: { jobId: number } & Omit<JobInfo, 'id' | 'stages' | 'lineage'>;
  /**
   * A stage has ended or was skipped. The event has its `jobId`, its `stageId` and its other details, except for its
   * tasks.
   */
  stageEnd: { jobId: number; stageId: number } & Omit<StageInfo, 'id' | 'tasks'>;
  /** An attempt at a partition has ended. The event has the `jobId`, the `stageId` and the details of the task. */
  taskEnd: { jobId: number; stageId: number } & TaskInfo;
  /**
   * An executor (`executorId`) has evicted one `partition` of an RDD (`rddId`) to make room. `isGone` is false if the
   * executor still has it in a lower tier, such as on disk.
   */
  blockEvicted: { rddId: number; partition: number; executorId: string; isGone: boolean };
  /** An executor has died or was killed. The event has its `executorId` and the `reason`. */
  executorLost: { executorId: string; reason: string };
  /** A job has looked for results of earlier work. The event comes just before `jobEnd`, or as a named loop starts. */
  reuse: ReuseEvent;
  /** There is a warning. The option `onWarning` gets it too. */
  warning: Warning;
}

type Name = keyof ContextEvents;
type Listener = (event: never) => unknown;

const NAMES: Name[] = ['jobStart', 'jobEnd', 'stageEnd', 'taskEnd', 'blockEvicted', 'executorLost', 'reuse', 'warning'];

/** Not an `EventEmitter`, which stops at the first listener that throws. */
export class Listeners {
  readonly #monitor: Monitor;
  readonly #warn: Warn;
  readonly #listeners = new Map<Name, Set<Listener>>();
  readonly #failed = new WeakSet<Listener>();

  constructor(monitor: Monitor, warn: Warn) {
    this.#monitor = monitor;
    this.#warn = warn;
    monitor.subscribe((event, task) => this.#listeners.size > 0 && this.#translate(event, task));
  }

  on(name: Name, listener: Listener): void {
    checkArguments(name, listener);
    remember(this.#listeners, name, () => new Set()).add(listener);
  }

  off(name: Name, listener: Listener): void {
    checkArguments(name, listener);
    this.#listeners.get(name)?.delete(listener);
  }

  #translate(event: TimedEvent, record: TaskRecord | undefined): void {
    const { jobs } = this.#monitor;
    if (event.type === 'jobStarted')
      this.#send('jobStart', { jobId: event.jobId, name: event.name, startedAt: event.at });
    else if (event.type === 'jobEnded') this.#jobEnded(event);
    else if (event.type === 'stageStarted' && event.skipped) this.#stageEnded(jobs.stage(event.stage.id), event.at);
    else if (event.type === 'stageEnded') {
      const stage = jobs.stage(event.stageId);
      if (stage && jobs.job(stage.jobId)?.status === 'running') this.#stageEnded(stage, event.at);
    } else if (event.type === 'taskEnded') {
      const isOpen = record?.stage.status === 'running' && jobs.job(record.stage.jobId)?.status === 'running';
      if (isOpen) this.#taskEnded(record.stage, record.task);
    } else if (event.type === 'reuseChanged') {
      if (event.jobId === undefined) this.#send('reuse', reuseEvent(event.state));
    } else if (event.type === 'blockEvicted' || event.type === 'executorLost' || event.type === 'warning') {
      const { type, at: _, ...fields } = event;
      this.#send(type, fields);
    }
  }

  /** A job does not wait for what it has told to stop. So that is heard of now, as cancelled, and not when it has stopped. */
  #jobEnded({ jobId, at }: TimedEvent<'jobEnded'>): void {
    const job = this.#monitor.jobs.job(jobId);
    if (!job) return;
    const { id: _, lineage: __, stages, reuse, ...fields } = job;
    for (const stage of stages) if (stage.status === 'running') this.#stageEnded(cancelled(stage, at), at);
    for (const { state, isLookedUp } of reuse?.values() ?? [])
      if (isLookedUp) this.#send('reuse', { jobId, ...reuseEvent(state) });
    this.#send('jobEnd', { jobId, ...fields });
  }

  #stageEnded(stage: StageRecord | undefined, at: number): void {
    if (!stage) return;
    const { id: stageId, tasks, counts, ...fields } = stage;
    for (const task of counts.runningTasks > 0 ? tasks : [])
      if (task.status === 'running') this.#taskEnded(stage, cancelled(task, at));
    this.#send('stageEnd', { stageId, ...fields });
  }

  #taskEnded({ id: stageId, jobId }: StageRecord, task: TaskInfo): void {
    if (this.#listeners.has('taskEnd')) this.#send('taskEnd', { jobId, stageId, ...task });
  }

  /** In a microtask and with a copy, so that whatever a listener does, it finds the engine between two steps and changes no history. */
  #send<N extends Name>(name: N, event: ContextEvents[N]): void {
    const listeners = this.#listeners.get(name);
    for (const listener of listeners ?? []) {
      const copy = name === 'stageEnd' || name === 'reuse' ? structuredClone(event) : { ...event };
      Promise.resolve()
        .then(() => listeners?.has(listener) && listener(copy as never))
        .catch((error) => this.#listenerFailed(name, listener, error));
    }
  }

  /** Once for each listener, which also keeps one for warnings from feeding itself. */
  #listenerFailed(name: Name, listener: Listener, error: unknown): void {
    if (this.#failed.has(listener)) return;
    this.#failed.add(listener);
    const message = `A listener for ${name} failed: ${messageOf(error)}. It still gets later events, and its further errors are not shown.`;
    this.#warn({ code: 'LISTENER_FAILED', message });
  }
}

function checkArguments(name: Name, listener: Listener): void {
  checkChoice("The event's name", name, NAMES);
  checkFunction('The listener', listener);
}

function cancelled<T extends StageRecord | TaskInfo>(running: T, at: number): T {
  return { ...asOf(at, running), status: 'cancelled' };
}

function reuseEvent({ kind, name, rddId, location, bytes, figures, reasons }: ReuseState): ReuseEvent {
  const { total, reused, timeSavedMs, callsSaved } = figures;
  const common = { name, rddId, location, bytes, reused, reasons, timeSavedMs, callsSaved };
  if (kind === 'loop') return { kind, ...common };
  return kind === 'memo' ? { kind, ...common, records: total } : { kind, ...common, partitions: total };
}
