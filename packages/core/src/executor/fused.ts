import type { Batch } from '../codec/block-codec.js';
import type { Rows } from '../columns/column-rows.js';
import type { Reads } from '../columns/reads.js';
import { type Reader, usesOf } from '../operators/uses.js';
import { type FusedSink, LoopRun } from './loop-run.js';
import { functionFor, type RecordStep, readsOfStep } from './operators/record.js';
import type { AccumulatorTotals } from './resources.js';
import type { Task } from './task.js';
import { noteTiming } from './timed.js';

/** Runs record operators over what `open` gives, which is told the uses of each record. With a sink, it yields nothing. */
export async function* runFused(
  task: Task,
  steps: RecordStep[],
  partition: number,
  open: (uses: Reads[]) => AsyncIterable<Rows>,
  sink?: FusedSink,
): AsyncGenerator<Batch> {
  const totalsByStep = steps.map((): AccumulatorTotals => new Map());
  const functions = await functionsOf(task, steps, partition, totalsByStep);
  const loop = new LoopRun(task, steps, functions, sink);
  const { batcher } = loop;
  try {
    for await (const batch of open(usesIn(steps, functions, sink))) {
      loop.begin(batch);
      while (loop.hasMore) {
        const now = loop.advance();
        if (loop.flushing) await loop.flushing;
        if (batcher.isDue(now)) yield batcher.take();
        if (task.isPauseDue(now)) await task.pause();
        loop.stopwatch?.start();
      }
    }
  } catch (error) {
    // This error matters more than any from closing.
    loop.closeIterators();
    // A `take` that has enough with these records never meets the error.
    if (batcher.records.length > 0) yield batcher.take();
    throw error;
  } finally {
    const failure = loop.closeIterators();
    // biome-ignore lint/correctness/noUnsafeFinally: only a reader that stops early leaves any to close
    if (failure) throw task.blame(steps[failure.at], failure.error);
  }
  loop.reuse.verify();
  const ms = loop.stopwatch?.ms;
  if (batcher.records.length > 0) yield batcher.take();
  if (ms !== undefined) noteTiming(task, steps[loop.timed], partition, 'computed', ms);
  for (const [index, step] of steps.entries()) task.reportAccumulated(totalsByStep[index], step, partition);
}

function usesIn(steps: RecordStep[], functions: unknown[], sink: FusedSink | undefined): Reads[] {
  const readers = steps.map(
    (step, n): Reader => ({ kind: step.operator.kind, reads: readsOfStep(step, functions[n]) }),
  );
  if (sink?.selector) readers.push({ kind: 'filter', reads: sink.selector.reads });
  return usesOf(readers, sink ? sink.reads : 'whole');
}

async function functionsOf(
  task: Task,
  steps: RecordStep[],
  partition: number,
  totalsByStep: AccumulatorTotals[],
): Promise<unknown[]> {
  const { resources } = task.services;
  resources.prefetch(steps.flatMap(({ operator }) => ('code' in operator && operator.code) || []));
  const functions: unknown[] = [];
  for (const [index, step] of steps.entries())
    functions.push(await functionFor(step.operator, { task, step, partition }, totalsByStep[index]));
  return functions;
}
