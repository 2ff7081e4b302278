import { setMaxListeners } from 'node:events';
import { BUNDLE_MS, type TaskOutcome, type TaskSpec } from '../protocol/messages.js';
import { unlessAborted } from '../support/abort.js';
import { ignore } from '../support/async.js';
import { AfterglowError } from '../support/errors.js';
import { runTask } from './run-task.js';
import { type OpenStage, type Services, Task } from './task.js';

export interface RunningBundle {
  outcomes: Promise<TaskOutcome[]>;
  cancel(): void;
}

/** Runs tasks in turn, until one does not succeed or the time is up. They share a signal, which is slow to make. */
export function runBundle(
  specs: TaskSpec[],
  stage: OpenStage,
  services: Services,
  sharesThread: boolean,
  ready: Promise<void> | undefined,
): RunningBundle {
  const controller = new AbortController();
  const { signal } = controller;
  const cancel = (): void => controller.abort(new AfterglowError('CANCELLED', 'The task was cancelled.'));
  // Many calls in flight may each listen for it.
  setMaxListeners(0, signal);

  async function runInTurn(): Promise<TaskOutcome[]> {
    // If the bundle is cancelled meanwhile, its first task says so.
    if (ready) await unlessAborted(ready, signal).catch(ignore);
    const deadline = performance.now() + BUNDLE_MS;
    const outcomes: TaskOutcome[] = [];
    for (const spec of specs) {
      const task = new Task(spec, stage, services, signal, services.clock.join());
      const outcome = await runTask(task, sharesThread || stage.overlaps, cancel).finally(() => services.clock.leave());
      outcomes.push(outcome);
      if (outcome.status !== 'succeeded' || signal.aborted || performance.now() > deadline) break;
    }
    return outcomes;
  }
  return { outcomes: runInTurn(), cancel };
}
