import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import type { Warn } from '../driver/warnings.js';
import { now, type TimedEvent } from '../monitor/events.js';
import type { Run } from '../monitor/run.js';
import type { TaskMetrics } from '../protocol/messages.js';
import { realClearTimeout, realSetInterval, realSetTimeout } from '../support/realm.js';
import { FORMAT, type Header, hasRunningJobs, logName, type Tally, VERSION } from './format.js';
import { LogFile } from './log-file.js';
import { secretHider } from './secrets.js';
import { StorageChanges } from './storage-changes.js';

/** A kill loses the events of this long at most, and none of a job that has ended. */
const WRITE_WITHIN_MS = 200;
/** Tasks that make calls report far more often, and may run for hours. */
const PROGRESS_EVERY_MS = 2000;
/** Else a task that hung until it was killed would seem to have only just started. */
const HEARTBEAT_MS = 2000;

/** Most scripts never call `stop`. */
const openLogs = new Set<EventLog>();

function closeAll(exitCode: number): void {
  for (const log of openLogs) {
    log.noteStorage();
    log.close(exitCode);
  }
}

/** Writes a run's events to a new file in a folder. */
export class EventLog {
  readonly #run: Run;
  readonly #file: LogFile;
  readonly #hideSecrets = secretHider();
  /** When each running task's progress was last written. */
  readonly #progressAt = new Map<number, number>();
  readonly #heartbeat: NodeJS.Timeout;
  #storage: StorageChanges | undefined;
  #lines = '';
  #timer: NodeJS.Timeout | undefined;

  constructor(folder: string, run: Run, warn: Warn) {
    const { appName, appId } = run;
    const header: Header = { format: FORMAT, version: VERSION, appName, appId, at: now() };
    this.#run = run;
    this.#file = new LogFile(join(folder, logName(header.at, randomBytes(4).toString('hex'))), warn);
    this.#storage = new StorageChanges(run);
    this.#heartbeat = realSetInterval(() => this.#catchUp(), HEARTBEAT_MS).unref();
    if (openLogs.size === 0) process.on('exit', closeAll);
    openLogs.add(this);
    run.monitor.subscribe((event) => openLogs.has(this) && this.#take(event));
    this.#file.append(`${JSON.stringify(header, this.#hideSecrets)}\n`);
  }

  /** Call before the context frees its caches, so that the log keeps them as they were. */
  noteStorage(): void {
    this.#storage?.emit();
    this.#storage = undefined;
  }

  close(exitCode?: number): void {
    if (!openLogs.delete(this)) return;
    if (openLogs.size === 0) process.off('exit', closeAll);
    for (const timer of [this.#timer, this.#heartbeat]) realClearTimeout(timer);
    this.#write('runEnded', exitCode);
    this.#file.close();
  }

  #take(event: TimedEvent): void {
    if (event.type === 'taskProgressed') {
      if (event.at - (this.#progressAt.get(event.taskId) ?? 0) < PROGRESS_EVERY_MS) return;
      this.#progressAt.set(event.taskId, event.at);
    } else if (event.type === 'taskEnded') this.#progressAt.delete(event.taskId);
    this.#lines += `${this.#lineOf(event)}\n`;
    if (event.type === 'jobEnded') this.#storage?.emitAfterJob();
    // An inline executor may keep the timer from ever running.
    if (event.type === 'stageStarted' || event.type === 'jobEnded') this.#write();
    else this.#timer ??= realSetTimeout(() => this.#timeIsUp(), WRITE_WITHIN_MS).unref();
  }

  /** Tasks are most of a log, so theirs are short and quick to make. */
  #lineOf(event: TimedEvent): string {
    if (event.type === 'taskStarted') return JSON.stringify(event);
    if (event.type !== 'taskEnded' && event.type !== 'taskProgressed') return JSON.stringify(event, this.#hideSecrets);
    const short = { ...event, metrics: withoutZeros(event.metrics ?? {}) };
    return 'error' in short ? JSON.stringify(short, this.#hideSecrets) : JSON.stringify(short);
  }

  #timeIsUp(): void {
    this.#catchUp();
    this.#timer = undefined;
  }

  #catchUp(): void {
    this.#storage?.emitIfAffordable();
    if (this.#lines || hasRunningJobs(this.#run.monitor.totals)) this.#write();
  }

  #write(type: Tally['type'] = 'tally', exitCode?: number): void {
    const { startedJobs, jobs } = this.#run.monitor.totals;
    const tally: Tally = { type, startedJobs, jobs, exitCode, at: now() };
    const lines = this.#lines;
    this.#lines = '';
    this.#file.append(`${lines}${JSON.stringify(tally)}\n`);
  }
}

function withoutZeros(metrics: Partial<TaskMetrics>): Partial<TaskMetrics> {
  const kept: Partial<TaskMetrics> = {};
  for (const name of Object.keys(metrics) as (keyof TaskMetrics)[]) if (metrics[name]) kept[name] = metrics[name];
  return kept;
}
