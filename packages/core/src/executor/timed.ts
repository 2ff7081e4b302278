import type { Timing } from '../protocol/messages.js';
import type { Step } from '../protocol/stage.js';
import type { Task } from './task.js';

/** Measures the time spent producing a whole partition, leaving out the time spent consuming it. */
export async function* timed<T>(
  task: Task,
  step: Step,
  partition: number,
  source: Timing['source'],
  batches: AsyncIterable<T>,
): AsyncGenerator<T> {
  const earlierCalls = task.callsUpTo(step);
  let ms = 0;
  let since = performance.now();
  for await (const batch of batches) {
    ms += performance.now() - since;
    yield batch;
    since = performance.now();
  }
  noteTiming(task, step, partition, source, ms + performance.now() - since, task.callsUpTo(step) - earlierCalls);
}

export function noteTiming(
  task: Task,
  step: Step,
  partition: number,
  source: Timing['source'],
  ms: number,
  calls = 0,
): void {
  task.timings.push({ rddId: step.id, partition, source, weight: step.timed ?? 1, ms, calls });
}
