import type { Batches } from '../../codec/block-codec.js';
import { byteLength, concat } from '../../codec/bytes.js';
import { isObjectOrFunction } from '../../codec/objects.js';
import { ALL, type Demand, UNKNOWN } from '../../operators/demand.js';
import type { Done, TaskResult, Values } from '../../protocol/sinks.js';
import type { Step } from '../../protocol/stage.js';
import { AfterglowError, internalError } from '../../support/errors.js';
import { closable } from '../closable.js';
import type { FusedSink } from '../loop-run.js';
import { scanSplit } from '../operators/read-split.js';
import { Pipeline } from '../pipeline.js';
import { recordsOf } from '../record-streams.js';
import type { AccumulatorTotals } from '../resources.js';
import type { Task } from '../task.js';
import { countingSink, foldingSink } from './folds.js';
import { mergeKept } from './merge-kept.js';
import { savePart, surveyPart } from './save-part.js';
import { writeMapOutput } from './shuffle-sink.js';

const DONE: Done = { kind: 'done' };
const MAX_RESULT_BYTES = 2 ** 30;

/** Computes the task's partition of `step`, and does with it what the stage is for. */
export async function runSink(task: Task, step: Step): Promise<TaskResult> {
  const totals: AccumulatorTotals = new Map();
  const result = await consume(task, step, totals);
  task.reportAccumulated(totals, undefined, task.spec.partition);
  return result;
}

async function consume(task: Task, step: Step, totals: AccumulatorTotals): Promise<TaskResult> {
  const { sink } = task.stage;
  const { partition } = task.spec;
  const { resources, codec } = task.services;
  const pipeline = new Pipeline(task);
  const open = (demand: Demand): Batches => pipeline.open(step, partition, demand);
  const fuse = async (fused: FusedSink): Promise<TaskResult> => {
    await pipeline.runInto(step, partition, fused);
    if (task.interruption) throw task.interrupt(task.interruption);
    return fused.finish();
  };

  switch (sink.kind) {
    case 'count':
      return fuse(countingSink());
    case 'drain':
      return fuse({ code: '', reads: undefined, finish: () => DONE });
    case 'shuffle':
      return writeMapOutput(task, step, sink, totals, fuse);
    case 'merge':
      return mergeKept(task, step, sink);
    case 'collect':
      return collect(task, open(sink.limit ?? ALL), sink.limit);
    case 'survey':
      return surveyPart(task, sink, closable(task, open(ALL)), totals);
    case 'save':
      return savePart(task, sink, closable(task, open(ALL)), totals);
    case 'scan': {
      if (step.operator.kind !== 'files') throw internalError(`${step.label} has no files to scan`);
      const summary = await scanSplit(step.operator, { task, step, partition });
      return { kind: 'values', length: 1, bytes: codec.encode([summary]) };
    }
    case 'foreach': {
      const fn = await resources.revive<(record: unknown) => unknown>(sink.code, totals);
      await forEach(task, closable(task, open(ALL)), fn);
      return DONE;
    }
    case 'foreachPartition': {
      const fn = await resources.revive<(records: AsyncIterable<unknown>) => unknown>(sink.code, totals);
      const records = recordsOf(task, open(UNKNOWN));
      await (async () => fn(records))().finally(records.return);
      return DONE;
    }
    default:
      return fuse(await foldingSink(task, sink, totals));
  }
}

async function collect(task: Task, batches: Batches, limit = Number.POSITIVE_INFINITY): Promise<Values> {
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
  return { kind: 'values', length: Math.min(count, limit), bytes: concat([...chunks, ...writer.end()]) };
}

/** Waits for each call that returns a promise before it makes the next. */
async function forEach(task: Task, batches: Batches, fn: (record: unknown) => unknown): Promise<void> {
  for await (const batch of batches) {
    for (const record of batch) {
      const result = fn(record);
      if (isObjectOrFunction(result) && 'then' in result) await result;
      if (task.isPauseDue()) await task.pause();
    }
  }
}
