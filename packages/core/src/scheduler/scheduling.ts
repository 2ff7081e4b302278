// What the scheduler, its jobs and their stages need from each other.
import type { JobCalls } from '../calls/job-calls.js';
import type { BlockCodec } from '../codec/block-codec.js';
import type { Executors } from '../driver/executors.js';
import type { Locks } from '../driver/locks.js';
import type { Warn } from '../driver/warnings.js';
import type { CacheStats } from '../monitor/cache-stats.js';
import type { Monitor } from '../monitor/monitor.js';
import type { StoredRdds } from '../persistence/states.js';
import type { PlanNode } from '../plan/node.js';
import type { Timing } from '../protocol/messages.js';
import type { Sink, SinkKind, TaskResult } from '../protocol/sinks.js';
import type { StateCheck, StateQuestion } from '../state/state-check.js';
import type { AfterglowError } from '../support/errors.js';
import type { AccumulatorUpdates } from './accumulator-updates.js';
import type { TaskQueue } from './task-queue.js';

/** What the stages of all jobs share. */
export interface Scheduling {
  executors: Executors;
  locks: Pick<Locks, 'releaseAll'>;
  monitor: Pick<Monitor, 'emit'>;
  cacheStats: CacheStats;
  noteTiming(timing: Timing): void;
  codec: BlockCodec;
  stored: StoredRdds;
  stateCheck: Pick<StateCheck, 'check'>;
  warn: Warn;
  queue: TaskQueue;
  maxTaskAttempts: number;
  runningTasks: Map<number, RunningTask>;
  nextId(kind: 'job' | 'stage' | 'task'): number;
}

/** What a stage needs from its job. */
export interface StageOwner {
  readonly id: number;
  readonly signal: AbortSignal;
  readonly updates: AccumulatorUpdates;
  readonly calls: Pick<JobCalls, 'step' | 'taskEnded'>;
  /** Whether data that it was using has been replaced. */
  readonly outdated: boolean;
  serviceMs: number;
  /** For each task that was told to stop: settles once it has. */
  readonly stopping: Promise<unknown>[];
  abort(error: AfterglowError): void;
}

export interface RunningTask {
  owner: StageOwner;
  /** What the stage's own function has added to accumulators, by partition. It counts only if the task succeeds. */
  sinkUpdates: Map<number, Uint8Array>;
  /** If its executor is to answer one first. */
  question: StateQuestion | undefined;
}

export interface Attempts {
  started: number;
  failed: number;
  interrupted: number;
}

export interface StageRequest<K extends SinkKind> {
  node: PlanNode;
  sink: Sink<K>;
  partitions: number[];
  /** The partitions whose `sinkUpdates` have been counted. */
  counted: Set<number>;
  results: StageResults<K>;
}

/** Takes what a stage's tasks give, and says how much more is wanted. */
export interface StageResults<K extends SinkKind> {
  readonly hasEnough: boolean;
  /** It can use no further partition, because of one that failed. */
  readonly isCutShort: boolean;
  /** For a reader that sets the pace: only partitions below `end` may start, and it calls `onChange` when that grows. */
  readonly pace?: { end: number; onChange(): void };
  /** Gets an error for a task that has failed for good. It throws to fail the stage. */
  add(partition: number, ending: TaskResult<K> | AfterglowError): void;
}

/** What an action has of the partitions that it asked for. */
export interface ActionResults<K extends SinkKind> extends StageResults<K> {
  /** The partitions that it still wants. */
  readonly missing: number[];
}
