import type { Executor } from '../driver/executors.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Bundle, TaskOutcome, TaskSpec } from '../protocol/messages.js';
import type { AfterglowError } from '../support/errors.js';

/** Has an executor run a bundle, and tells the monitor of its tasks. Resolves to an error if the executor was lost. */
export async function sendBundle(
  monitor: Monitor,
  executor: Executor,
  bundle: Bundle,
): Promise<TaskOutcome[] | AfterglowError> {
  const { stageId, tasks } = bundle;
  const taskId = tasks[0].id;
  const started = ({ partition, attempt }: TaskSpec, agoMs = 0): void =>
    monitor.emit({ type: 'taskStarted', taskId, stageId, partition, attempt, executorId: executor.id, agoMs });

  started(tasks[0]);
  executor.hasHadTask = true;
  const reply = await executor.channel.call('runBundle', bundle).catch((error: AfterglowError) => error);
  if (!Array.isArray(reply)) {
    // Any of them may have run, so each has used an attempt.
    for (const [index, task] of tasks.entries()) {
      if (index > 0) started(task);
      monitor.emit({ type: 'taskEnded', taskId, status: 'failed', error: reply.message, agoMs: 0 });
    }
    return reply;
  }
  // The driver hears of the later tasks only now, so their times are counted back from here.
  let agoMs = reply.reduce((sum, { runMs }) => sum + runMs, 0);
  for (const [index, outcome] of reply.entries()) {
    const { status, metrics, timings, runMs } = outcome;
    if (index > 0) started(tasks[index], agoMs);
    agoMs -= runMs;
    const shown = status === 'interrupted' ? 'failed' : status;
    monitor.emit({ type: 'taskEnded', taskId, status: shown, error: errorOf(outcome), metrics, timings, agoMs });
  }
  return reply;
}

function errorOf(outcome: TaskOutcome): string | undefined {
  if (outcome.status === 'interrupted') return outcome.reason;
  return outcome.status === 'failed' ? outcome.error.message : undefined;
}
