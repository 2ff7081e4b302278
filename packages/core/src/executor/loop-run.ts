import { BATCH_SIZE } from '../codec/block-codec.js';
import type { Rows } from '../columns/column-rows.js';
import type { Reads } from '../columns/reads.js';
import type { ReuseCheck } from '../memory/reuse-check.js';
import type { TaskResult } from '../protocol/sinks.js';
import { Batcher } from './batcher.js';
import { type Loop, type LoopState, loopsFor } from './generate-loop.js';
import type { RecordStep } from './operators/record.js';
import { Stopwatch } from './stopwatch.js';
import type { Task } from './task.js';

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

/** Each loop's generators are of a kind of their own. Looking this up on them would undo V8's work with each new loop. */
const resume: Generator<void>['next'] = Object.getPrototypeOf(function* () {}).prototype.next;

/** Takes the batches of one partition through a generated loop, about a millisecond at a time. */
export class LoopRun implements LoopState {
  at = 0;
  slice = 1;
  readonly iterators: LoopState['iterators'] = [];
  readonly reuse: ReuseCheck;
  readonly stopwatch: Stopwatch | undefined;
  /** The number of the last step that the stopwatch times, or -1. */
  readonly timed: number;
  /** Takes the records, if there is no sink. */
  readonly batcher: Batcher;
  /** What the sink has to finish before the next `advance`. */
  flushing: Promise<void> | undefined;
  readonly #task: Task;
  readonly #steps: RecordStep[];
  readonly #functions: unknown[];
  readonly #sink: object;
  readonly #flush: FusedSink['flush'];
  readonly #loopFor: (batch: Rows) => Loop;
  #batch: Rows = [];
  #loop: Loop | undefined;
  #paused: Generator<void> | undefined;
  #from = 0;
  #to = 0;

  constructor(task: Task, steps: RecordStep[], functions: unknown[], sink: FusedSink | undefined) {
    this.reuse = task.newReuseCheck(steps.at(-1));
    this.batcher = new Batcher(this.reuse);
    this.timed = steps.findLastIndex((step) => task.isTimed(step));
    this.stopwatch = this.timed < 0 ? undefined : new Stopwatch();
    this.#task = task;
    this.#steps = steps;
    this.#functions = functions;
    this.#sink = sink ?? this.batcher;
    this.#flush = sink?.flush?.bind(sink);
    this.#loopFor = loopsFor({
      kinds: steps.map(({ operator }) => operator.kind),
      sinkSteps: [...(sink?.selector ? [sink.selector.code] : []), (sink ?? this.batcher).code],
      timed: this.timed,
      identity: [...functions, ...(sink?.calls ?? [])].map(String).join('\n'),
    });
  }

  get hasMore(): boolean {
    return this.#paused !== undefined || this.#to < this.#batch.length;
  }

  begin(batch: Rows): void {
    this.#batch = batch;
    this.#loop = this.#loopFor(batch);
    this.#to = 0;
  }

  /** Runs one slice, and returns the time at which that ended. The stopwatch then stands still. */
  advance(): number {
    const batch = this.#batch;
    if (!this.#paused) {
      this.#from = this.#to;
      this.#to = Math.min(batch.length, this.#from + this.slice);
      this.#paused = this.#loop?.(this.#functions, this.#sink, this, batch, this.#from, this.#to);
    }
    const before = performance.now();
    const done = this.#resume();
    const now = performance.now();
    this.stopwatch?.stop();
    this.slice = nextSlice(this.slice, now - before, !done || this.#to - this.#from === this.slice);
    if (done) this.#paused = undefined;
    this.flushing = this.#flush?.();
    return now;
  }

  /** Closes the iterators that the loop is in the middle of, innermost first. Returns the first that failed to close. */
  closeIterators(): { at: number; error: unknown } | undefined {
    const { iterators } = this;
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

  #resume(): boolean | undefined {
    const batch = this.#batch;
    try {
      return resume.call(this.#paused).done;
    } catch (error) {
      if (!Array.isArray(batch) && batch.damage) {
        // The block's reader throws it again when it is asked for the next batch, and knows what to do about it.
        this.#to = batch.length;
        return true;
      }
      // As in a `for…of` loop, an iterator that has thrown is not closed.
      this.iterators[this.at] = undefined;
      throw this.at < this.#steps.length ? this.#task.blame(this.#steps[this.at], error) : error;
    }
  }
}

/** A slice is as many records as take about a millisecond, so that even slow functions can be cancelled. */
function nextSlice(slice: number, tookMs: number, wasUsedUp: boolean): number {
  if (tookMs > 4) return (slice + 3) >> 2;
  return tookMs < 1 && wasUsedUp ? Math.min(slice * 4, 4 * BATCH_SIZE) : slice;
}
