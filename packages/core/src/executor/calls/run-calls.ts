// mapAsync and mapBatches: calls overlap up to a job-wide limit, and their results come out in order.
import type { Batch } from '../../codec/block-codec.js';
import { descriptorOf } from '../../operators/table.js';
import { Batcher } from '../batcher.js';
import { closable } from '../closable.js';
import type { StepRun } from '../operators/runner.js';
import type { AccumulatorTotals } from '../resources.js';
import { CallWindow } from './call-window.js';
import { Caller, type CallFunctions, type CallOperator } from './caller.js';
import { MemoClient } from './memo-client.js';
import { PlainCalls } from './plain-calls.js';
import { RememberedCalls } from './remembered-calls.js';

const PROGRESS_EVERY_MS = 200;

export async function* runCalls(operator: CallOperator, run: StepRun): AsyncGenerator<Batch> {
  const { task, step, partition, demand } = run;
  const totals: AccumulatorTotals = new Map();
  const revive = async <F>(id: string | undefined): Promise<F | undefined> =>
    id === undefined ? undefined : task.services.resources.revive<F>(id, totals);
  const functions: CallFunctions = {
    call: await task.services.resources.revive(operator.code, totals),
    retryIf: await revive(operator.retryIf),
    onError: await revive(operator.onError),
  };
  const memo = operator.memo && new MemoClient(run, await revive(operator.memo.key));
  const input = closable(task, run.input());
  const needed = descriptorOf(operator).demandOnInput(demand);
  const caller = new Caller(run, operator, functions);
  const window = new CallWindow(run, operator, caller, needed);
  const results = memo ? new RememberedCalls(run, operator, window, memo) : new PlainCalls(task, operator, window);
  const batcher = new Batcher(task.newReuseCheck(step));
  const progress = setInterval(() => task.reportProgress(), PROGRESS_EVERY_MS).unref();
  const close = (): void => {
    window.close();
    clearInterval(progress);
  };
  task.onEnd(close);
  task.finishCalls.push(() => {
    close();
    return caller.whenIdle();
  });
  void results.feed(input);
  try {
    for (;;) {
      const taken = window.fatal ?? results.take();
      for (const record of taken?.records ?? []) {
        batcher.add(record);
        if (batcher.isFull) yield batcher.take();
      }
      // What is ready goes on before any wait, so that the next step can work meanwhile.
      if (taken?.records ? batcher.isDue(performance.now()) : batcher.records.length > 0) yield batcher.take();
      else if (!taken && !results.isDone) await results.waitForMore();
      if (taken?.error) throw taken.error;
      task.throwIfOver();
      if (results.isDone && batcher.records.length === 0) break;
    }
  } finally {
    close();
    await input.return();
  }
  task.reportProgress();
  task.reportAccumulated(totals, step, partition);
}
