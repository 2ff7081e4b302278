// mapAsync and mapBatches: calls overlap up to a job-wide limit, and their results come out in order.
import type { Batch, Batches } from '../../codec/block-codec.js';
import { descriptorOf } from '../../operators/table.js';
import { Batcher } from '../batcher.js';
import { closable } from '../closable.js';
import type { AccumulatorTotals } from '../resources.js';
import { type CallOperator, CallWindow } from './call-window.js';
import type { StepRun } from './runner.js';

export async function* runCalls(operator: CallOperator, run: StepRun): AsyncGenerator<Batch> {
  const { task, step, partition, demand } = run;
  const totals: AccumulatorTotals = new Map();
  const fn = await task.services.resources.revive<(argument: unknown) => unknown>(operator.code, totals);
  const input = closable(task, run.input());
  const window = new CallWindow(task, step, operator, fn, descriptorOf(operator).demandOnInput(demand));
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
  task.reportAccumulated(totals, step, partition);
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
