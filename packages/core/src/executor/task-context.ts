import { AsyncLocalStorage } from 'node:async_hooks';
import { AfterglowError } from '../support/errors.js';

/** Describes the running task, which is one attempt at computing one partition. */
export interface TaskContext {
  /** The index of the partition, from 0. */
  readonly partition: number;
  /** The number of this attempt at the partition, from 0. */
  readonly attempt: number;
  /** The id of the executor that runs the task. */
  readonly executorId: string;
  /**
   * Aborts when the task is no longer wanted, for example because its job was cancelled. Pass it to `fetch` and the
   * like.
   */
  readonly signal: AbortSignal;
}

interface Running {
  /** The task that has this thread to itself. */
  sole?: TaskContext;
  overlapping: AsyncLocalStorage<TaskContext>;
  overlaps: number;
}

// On the global object, since a user's function may import another copy of core.
const holder = globalThis as unknown as Record<symbol, Running>;
const KEY = Symbol.for('afterglow.runningTasks');
holder[KEY] ??= { overlapping: new AsyncLocalStorage(), overlaps: 0 };
const running = holder[KEY];

/**
 * Describes the task in which it is called. Call it inside a function that was given to an RDD; elsewhere it throws.
 */
export function taskContext(): TaskContext {
  const context = running.overlapping.getStore() ?? running.sole;
  if (context) return context;
  throw new AfterglowError(
    'INVALID_ARGUMENT',
    'taskContext() was called outside a task. Call it inside a function given to an RDD.',
  );
}

/** Tracking asynchronous calls slows every promise on Node 20, so it is on only while tasks share a thread. */
export async function runInContext<T>(context: TaskContext, sharesThread: boolean, run: () => Promise<T>): Promise<T> {
  if (sharesThread) running.overlaps++;
  else running.sole = context;
  try {
    return await (sharesThread ? running.overlapping.run(context, run) : run());
  } finally {
    if (sharesThread && --running.overlaps === 0) running.overlapping.disable();
    if (running.sole === context) running.sole = undefined;
  }
}
