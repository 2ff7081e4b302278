// mapAsync and mapBatches: calls overlap up to a job-wide limit, and their results come out in order.
import type { Batch, Batches } from '../../codec/block-codec.js';
import type { CallOperator } from '../../protocol/operators.js';
import type { Step } from '../../protocol/stage.js';
import { Batcher } from '../batcher.js';
import { closable } from '../closable.js';
import { demandOnInput } from '../demand.js';
import type { Ledger } from '../resources.js';
import type { Task } from '../task.js';
import { CallWindow } from './call-window.js';

/** `demand` is how many of its first records the action is sure to need. */
export async function* runCalls(
  task: Task,
  step: Step,
  operator: CallOperator,
  partition: number,
  demand: number,
  batches: Batches,
): AsyncGenerator<Batch> {
  const ledger: Ledger = new Map();
  const fn = await task.services.resources.revive<(argument: unknown) => unknown>(operator.code, ledger);
  const input = closable(task, batches);
  const window = new CallWindow(task, step, operator, fn, demandOnInput(operator, demand));
  const batcher = new Batcher(task.newReuseCheck(step));
  task.onEnd(() => window.close());
  void window.feed(operator.kind === 'mapBatches' ? groupsOf(input, operator.size) : input);
  try {
    for (;;) {
      const call = window.takeFinished();
      for (const record of call?.records ?? []) {
        batcher.add(record);
        if (batcher.isFull) yield batcher.take();
      }
      // What is ready goes on before any wait, so that the next step can work meanwhile.
      if (call?.records ? batcher.isDue(performance.now()) : batcher.records.length > 0) yield batcher.take();
      else if (!call && !window.isDone) await window.changed();
      if (call?.error) throw call.error;
      task.throwIfOver();
      if (window.isDone && batcher.records.length === 0) break;
    }
  } finally {
    window.close();
    await input.return();
  }
  task.settle(ledger, step, partition);
}

/** Batches of one group each. */
async function* groupsOf(input: Batches, size: number): AsyncGenerator<Batch> {
  let group: Batch = [];
  for await (const batch of input) {
    for (const record of batch) {
      if (group.push(record) < size) continue;
      yield [group];
      group = [];
    }
  }
  if (group.length > 0) yield [group];
}
