import { BATCH_SIZE, type Batch } from '../codec/block-codec.js';
import type { Rows } from '../columns/column-rows.js';
import type { Reads } from '../columns/reads.js';
import { type Reader, usesOf } from '../operators/uses.js';
import type { TaskResult } from '../protocol/sinks.js';
import { Batcher } from './batcher.js';
import { type LoopState, loopsFor } from './generate-loop.js';
import { functionFor, type RecordStep, readsOfStep } from './operators/record.js';
import type { AccumulatorTotals } from './resources.js';
import { Stopwatch } from './stopwatch.js';
import type { Task } from './task.js';
import { noteTiming } from './timed.js';

/** A sink whose work on each record is part of the generated loop. */
export interface FusedSink {
  /** Statements that consume the record `x`. In them, `sink` is this object, and `yield` asks for a `flush`. */
  readonly code: string;
  /** What `code` reads of the record. */
  readonly reads: Reads;
  /** Statements before `code` that may drop the record with `continue`, and what they read of it. */
  readonly selector?: { code: string; reads: Reads };
  /** The user's functions that `code` calls. */
  readonly calls?: unknown[];
  /** Returns a promise if there is something to store before the loop goes on. */
  flush?(): Promise<void> | undefined;
  finish(): TaskResult | Promise<TaskResult>;
}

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
  const reuse = task.newReuseCheck(steps.at(-1));
  const batcher = new Batcher(reuse);
  const kinds = steps.map(({ operator }) => operator.kind);
  const timed = steps.findLastIndex((step) => task.isTimed(step));
  const stopwatch = timed < 0 ? undefined : new Stopwatch();
  const state: LoopState = { at: 0, slice: 1, iterators: [], reuse, stopwatch };
  const identity = [...functions, ...(sink?.calls ?? [])].map(String).join('\n');
  const sinkSteps = [...(sink?.selector ? [sink.selector.code] : []), (sink ?? batcher).code];
  const loopFor = loopsFor({ kinds, sinkSteps, timed, identity });
  let batch: Rows = [];
  const advance = (run: Generator<void>): boolean | undefined => {
    try {
      return run.next().done;
    } catch (error) {
      // The block's reader throws it again, and knows what to do about it.
      if (isDamaged(batch)) return true;
      // As in a `for…of` loop, an iterator that has thrown is not closed.
      state.iterators[state.at] = undefined;
      throw state.at < steps.length ? task.blame(steps[state.at], error) : error;
    }
  };

  try {
    for await (batch of open(usesIn(steps, functions, sink))) {
      const loop = loopFor(batch);
      for (let from = 0; from < batch.length && !isDamaged(batch); ) {
        const to = Math.min(batch.length, from + state.slice);
        const run = loop(functions, sink ?? batcher, state, batch, from, to);
        for (let done: boolean | undefined = false; !done; ) {
          const before = performance.now();
          done = advance(run);
          const now = performance.now();
          stopwatch?.stop();
          state.slice = nextSlice(state.slice, now - before, !done || to - from === state.slice);
          const flushing = sink?.flush?.();
          if (flushing) await flushing;
          if (batcher.isDue(now)) yield batcher.take();
          if (task.isPauseDue(now)) await task.pause();
          stopwatch?.start();
        }
        from = to;
      }
    }
  } catch (error) {
    // This error matters more than any from closing.
    closeIterators(state);
    // A `take` that has enough with these records never meets the error.
    if (batcher.records.length > 0) yield batcher.take();
    throw error;
  } finally {
    const failure = closeIterators(state);
    // biome-ignore lint/correctness/noUnsafeFinally: only a reader that stops early leaves any to close
    if (failure) throw task.blame(steps[failure.at], failure.error);
  }
  reuse.verify();
  const ms = stopwatch?.ms;
  if (batcher.records.length > 0) yield batcher.take();
  if (ms !== undefined) noteTiming(task, steps[timed], partition, 'computed', ms);
  for (const [index, step] of steps.entries()) task.reportAccumulated(totalsByStep[index], step, partition);
}

function usesIn(steps: RecordStep[], functions: unknown[], sink: FusedSink | undefined): Reads[] {
  const readers = steps.map(
    (step, n): Reader => ({ kind: step.operator.kind, reads: readsOfStep(step, functions[n]) }),
  );
  if (sink?.selector) readers.push({ kind: 'filter', reads: sink.selector.reads });
  return usesOf(readers, sink ? sink.reads : 'whole');
}

function isDamaged(batch: Rows): boolean {
  return !Array.isArray(batch) && batch.damage !== undefined;
}

/** A slice is as many records as take about a millisecond, so that even slow functions can be cancelled. */
function nextSlice(slice: number, tookMs: number, wasUsedUp: boolean): number {
  if (tookMs > 4) return Math.ceil(slice / 4);
  return tookMs < 1 && wasUsedUp ? Math.min(slice * 4, 4 * BATCH_SIZE) : slice;
}

/** Closes the iterators that the loop is in the middle of, innermost first. Returns the first that failed to close. */
function closeIterators({ iterators }: LoopState): { at: number; error: unknown } | undefined {
  let failure: { at: number; error: unknown } | undefined;
  while (iterators.length > 0) {
    try {
      iterators.pop()?.return?.();
    } catch (error) {
      failure ??= { at: iterators.length, error };
    }
  }
  return failure;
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
