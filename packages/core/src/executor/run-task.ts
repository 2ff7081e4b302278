import { setMaxListeners } from 'node:events';
import { isMainThread } from 'node:worker_threads';
import { userStack } from '../closures/user-stack.js';
import { withTypesInTask } from '../codec/types-in-use.js';
import type { TaskEnding, TaskOutcome } from '../protocol/messages.js';
import { toWire } from '../protocol/wire-error.js';
import { unlessAborted } from '../support/abort.js';
import { type AfterglowError, hasCode } from '../support/errors.js';
import { exhausted } from './calls/call-window.js';
import { finishStoring } from './filling.js';
import { runSink } from './sinks/run-sink.js';
import type { Task } from './task.js';
import { runInContext, type TaskContext } from './task-context.js';

/** Runs a task to its end. A cancelled one ends at once, even if a user's function is still waiting for something. */
export async function runTask(task: Task, sharesThread: boolean, cancel: () => void): Promise<TaskOutcome> {
  const run = async (): Promise<TaskEnding> => {
    const ending = await unlessAborted(attempt(task), task.signal).catch((error): Promise<never> | TaskEnding =>
      task.signal.aborted ? { status: 'cancelled' } : Promise.reject(error),
    );
    // Calls still in flight are told to stop.
    if (ending.status !== 'succeeded') cancel();
    await task.cleanUp();
    return ending;
  };
  const { types } = task.services.codec;
  let ending = await runInContext(
    contextOf(task),
    sharesThread,
    sharesThread ? () => withTypesInTask(types, run) : run,
  );
  // What a thread prints reaches the driver later, and would be lost if the program ended first.
  for (const stream of isMainThread ? [] : [process.stdout, process.stderr]) {
    if (stream.writableLength > 0) await new Promise((resolve) => stream.write('', resolve));
  }
  if (task.interruption && ending.status !== 'cancelled') ending = { status: 'interrupted', reason: task.interruption };
  const { metrics, timings, reads, ownMs, runMs } = task;
  // A step that made no calls had the thread to itself while it was timed.
  for (const timing of timings) if (timing.calls > 0 && ownMs < runMs) timing.ms *= ownMs / runMs;
  return { metrics, timings, reads, runMs, ...ending };
}

async function attempt(task: Task): Promise<TaskEnding> {
  const step = task.step(task.stage.lastStep);
  task.signal.throwIfAborted();
  const ending = await task.resultOf(runSink(task, step)).then(
    (result): TaskEnding => ({ status: 'succeeded', ...result }),
    (error) => failure(task, task.blame(step, error)),
  );
  if (task.fills.size > 0) await finishStoring(task);
  // Ending at once would cancel calls that are paid for.
  if (ending.status === 'failed' && ending.error.code === 'CALL_LIMIT')
    await Promise.all(task.finishCalls.map((finish) => finish()));
  return ending;
}

function contextOf(task: Task): TaskContext {
  let signal: AbortSignal | undefined;
  return {
    partition: task.spec.partition,
    attempt: task.spec.attempt,
    executorId: task.services.executorId,
    get signal() {
      signal ??= ownSignal(task);
      return signal;
    },
  };
}

/** The bundle's signal also aborts when a later task fails, which must not undo the work of one that succeeded. */
function ownSignal(task: Task): AbortSignal {
  const controller = new AbortController();
  const abort = (): void => controller.abort(task.signal.reason);
  setMaxListeners(0, controller.signal);
  if (task.signal.aborted) abort();
  task.signal.addEventListener('abort', abort);
  task.onEnd(() => task.signal.removeEventListener('abort', abort));
  return controller.signal;
}

function failure(task: Task, error: AfterglowError): TaskEnding {
  const wire = toWire(error, task.services.codec);
  const file = task.file && !wire.message.includes(task.file) ? `, reading ${task.file}` : '';
  const culprit = task.culpritOf(error);
  const place = `${culprit?.label}, partition ${task.spec.partition}${file}`;
  const message =
    error.code === 'USER_CODE' ? `A function failed in ${place}: ${wire.message}` : `${wire.message} (In ${place}.)`;
  const mayPass = hasCode(error, 'USER_CODE', 'STORE_UNAVAILABLE', 'STORE_FAILED', 'OUTPUT_FAILED', 'EXECUTOR_LOST');
  const retry = mayPass && !exhausted.has(error);
  return { status: 'failed', error: { ...wire, message }, retry, rddId: culprit?.id, stack: userStack(error.cause) };
}
