// What the scheduler, its jobs and their stages need from each other.
import type { Driver } from '../driver/driver.js';
import type { PlanNode } from '../plan/node.js';
import type { TaskResult } from '../protocol/messages.js';
import type { Sink } from '../protocol/stage.js';
import type { AfterglowError } from '../support/errors.js';
import type { AccumulatorUpdates } from './accumulator-updates.js';
import type { TaskQueue } from './task-queue.js';

/** What the stages of all jobs share. */
export interface Scheduling {
  driver: Driver;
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
  /** Whether data that it was using has been replaced. */
  readonly outdated: boolean;
  serviceMs: number;
  abort(error: AfterglowError): void;
}

export interface RunningTask {
  owner: StageOwner;
  /** What the stage's own function has added to accumulators, by partition. It counts only if the task succeeds. */
  sinkUpdates: Map<number, Uint8Array>;
}

export interface Attempts {
  started: number;
  failed: number;
  interrupted: number;
}

export interface StageRequest {
  node: PlanNode;
  sink: Sink;
  partitions: number[];
  /** By partition. They outlast the stage, so that planning again does not start the count again. */
  attempts: Map<number, Attempts>;
  /** The partitions whose `sinkUpdates` have been counted. */
  counted: Set<number>;
  onResult(partition: number, result: TaskResult): void;
  /** For an action, which may not need every partition. Without it, a task that fails for good fails the stage. */
  results?: Results;
}

/** What an action has of the partitions that it asked for. */
export interface Results {
  /** The partitions that it still wants. */
  readonly missing: number[];
  readonly hasEnough: boolean;
  /** It can use no further partition, because of one that failed. */
  readonly isCutShort: boolean;
  /** For a reader that sets the pace: only partitions below `end` may start, and it calls `onChange` when that grows. */
  readonly pace?: { end: number; onChange(): void };
  /** Throws if the action has failed. */
  add(partition: number, ending: TaskResult | AfterglowError): void;
}
