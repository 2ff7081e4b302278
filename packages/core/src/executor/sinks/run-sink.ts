import type { Batches } from '../../codec/block-codec.js';
import { byteLength, concat } from '../../codec/bytes.js';
import type { TaskResult } from '../../protocol/messages.js';
import type { Step } from '../../protocol/stage.js';
import { AfterglowError } from '../../support/errors.js';
import { closable } from '../closable.js';
import { ALL, UNKNOWN } from '../demand.js';
import { recordsOf } from '../operators/map-partitions.js';
import { Pipeline } from '../pipeline.js';
import type { Ledger } from '../resources.js';
import type { Task } from '../task.js';
import { savePart, scanSplit } from './files.js';
import { foldingSink } from './folds.js';
import { shuffleSink } from './shuffle-sink.js';

const MAX_RESULT_BYTES = 2 ** 30;

/** Computes the task's partition of `step`, and does with it what the stage is for. */
export async function runSink(task: Task, step: Step): Promise<TaskResult> {
  const { sink } = task.stage;
  const { partition } = task.spec;
  const pipeline = new Pipeline(task);
  const ledger: Ledger = new Map();
  const open = (demand: number): Batches => pipeline.open(step, partition, demand);
  let result: TaskResult = {};

  const fused = sink.kind === 'shuffle' ? await shuffleSink(task, sink, ledger) : await foldingSink(task, sink, ledger);
  if (fused) {
    await pipeline.runInto(step, partition, fused);
    if (task.interruption) throw task.interrupt(task.interruption);
    result = await fused.finish();
  } else if (sink.kind === 'save') result = await savePart(task, closable(task, open(ALL)), sink);
  else if (sink.kind === 'scanQuotes') result = await scanSplit(task, step);
  else if (sink.kind === 'collect') result = await collect(task, open(sink.limit ?? ALL), sink.limit);
  else if (sink.kind === 'foreach') {
    const fn = await task.services.resources.revive<(record: unknown) => unknown>(sink.code, ledger);
    await forEach(task, closable(task, open(ALL)), fn);
  } else if (sink.kind === 'foreachPartition') {
    const fn = await task.services.resources.revive<(records: AsyncIterable<unknown>) => unknown>(sink.code, ledger);
    const records = recordsOf(task, open(UNKNOWN));
    await (async () => fn(records))().finally(records.return);
  }
  task.settle(ledger, undefined, partition);
  return result;
}

async function collect(task: Task, batches: Batches, limit = Number.POSITIVE_INFINITY): Promise<TaskResult> {
  const writer = task.services.codec.writer();
  const chunks: Uint8Array[] = [];
  let size = 0;
  let count = 0;
  for await (const batch of batches) {
    const encoded = writer.add([count + batch.length > limit ? batch.slice(0, limit - count) : batch]).take();
    chunks.push(...encoded);
    size += byteLength(encoded);
    if (size > MAX_RESULT_BYTES) {
      const remedy = 'Save the RDD to files, or repartition() it and read it with for await.';
      throw new AfterglowError('LIMIT_EXCEEDED', `One partition's result is larger than 1 GiB. ${remedy}`);
    }
    count += batch.length;
    if (count >= limit) break;
  }
  return { count: Math.min(count, limit), bytes: concat([...chunks, ...writer.end()]) };
}

/** Waits for each call that returns a promise before it makes the next. */
async function forEach(task: Task, batches: Batches, fn: (record: unknown) => unknown): Promise<void> {
  for await (const batch of batches) {
    for (const record of batch) {
      const result = fn(record);
      if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function') await result;
      if (task.isPauseDue()) await task.pause();
    }
  }
}
