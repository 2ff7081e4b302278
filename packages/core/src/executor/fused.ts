import { BATCH_SIZE, type Batch, type Batches } from '../codec/block-codec.js';
import type { TaskResult } from '../protocol/messages.js';
import type { RecordOperator } from '../protocol/operators.js';
import type { Step } from '../protocol/stage.js';
import { poisson, seededRandom } from '../support/random.js';
import { BUILT_IN_FUNCTIONS } from './built-in-functions.js';
import { generateLoop } from './generate-loop.js';
import type { Ledger } from './resources.js';
import type { Task } from './task.js';

/** A sink whose work on each record is part of the generated loop. */
export interface FusedSink {
  /** Statements that consume the record `x`. In them, `sink` is this object. */
  readonly code: string;
  /** The user's functions that `code` calls. */
  readonly calls?: unknown[];
  /** Returns a promise if there is something to store before the loop goes on. */
  flush?(): Promise<void> | undefined;
  finish(): TaskResult | Promise<TaskResult>;
}

/** Records are passed on after this long, even if they are few. */
const MAX_HOLD_MS = 20;

/** Collects records into batches that start small, so that `take` computes little more than it needs. */
export class Batcher {
  readonly code = 'sink.records.push(x);';
  records: Batch = [];
  #size = 1;
  #passedAt = performance.now();

  isDue(now: number): boolean {
    return this.records.length >= this.#size || (this.records.length > 0 && now - this.#passedAt > MAX_HOLD_MS);
  }

  take(): Batch {
    const { records } = this;
    this.records = [];
    this.#size = Math.min(BATCH_SIZE * 0.75, this.#size * 4);
    this.#passedAt = performance.now();
    return records;
  }
}

/** Runs record operators over `input`. With a sink, it yields nothing. */
export async function* runFused(
  task: Task,
  steps: Step[],
  partition: number,
  input: Batches,
  sink?: FusedSink,
): AsyncGenerator<Batch> {
  const ledgers = steps.map((): Ledger => new Map());
  const functions = await functionsOf(task, steps, partition, ledgers);
  const batcher = new Batcher();
  const kinds = steps.map(({ operator }) => operator.kind as RecordOperator['kind']);
  const identity = [...functions, ...(sink?.calls ?? [])].map(String).join('\n');
  const progress = { at: 0 };
  const loop = generateLoop(kinds, (sink ?? batcher).code, identity)(functions, sink ?? batcher, progress);
  const advance = (run: Generator<void>): boolean | undefined => {
    try {
      return run.next().done;
    } catch (error) {
      throw progress.at < steps.length ? task.blame(steps[progress.at], error) : error;
    }
  };

  // A slice is as many records as take about a millisecond, so that even slow functions can be cancelled.
  let slice = 1;
  try {
    for await (const batch of input) {
      for (let from = 0; from < batch.length; ) {
        const to = Math.min(batch.length, from + slice);
        const run = loop(batch, from, to);
        for (let done: boolean | undefined = false; !done; ) {
          const before = performance.now();
          done = advance(run);
          const now = performance.now();
          if (now - before > 4) slice = Math.ceil(slice / 4);
          else if (now - before < 1 && to - from === slice) slice = Math.min(slice * 4, 4 * BATCH_SIZE);
          const flushing = sink?.flush?.();
          if (flushing) await flushing;
          if (batcher.isDue(now)) yield batcher.take();
          if (task.isPauseDue(now)) await task.pause();
        }
        from = to;
      }
    }
  } catch (error) {
    // A `take` that has enough with these records never meets the error.
    if (batcher.records.length > 0) yield batcher.take();
    throw error;
  }
  if (batcher.records.length > 0) yield batcher.take();
  for (const [index, step] of steps.entries()) task.settle(ledgers[index], step, partition);
}

async function functionsOf(task: Task, steps: Step[], partition: number, ledgers: Ledger[]): Promise<unknown[]> {
  const { resources } = task.services;
  resources.prefetch(steps.flatMap(({ operator }) => ('code' in operator && operator.code) || []));
  const functions: unknown[] = [];
  for (const [index, step] of steps.entries()) {
    const operator = step.operator as RecordOperator;
    const code = 'code' in operator ? operator.code : undefined;
    functions.push(code ? await resources.revive(code, ledgers[index]) : ownFunction(task, step, operator, partition));
  }
  return functions;
}

function ownFunction(task: Task, step: Step, operator: RecordOperator, partition: number): unknown {
  switch (operator.kind) {
    case 'sample': {
      const random = seededRandom(operator.seed, partition);
      return () => {
        const draw = random();
        return draw >= operator.from && draw < operator.to;
      };
    }
    case 'sampleWithReplacement': {
      const random = seededRandom(operator.seed, partition);
      return () => poisson(operator.mean, random);
    }
    case 'zipWithIndex': {
      if (!step.offsets) throw task.interrupt(`${step.label} has to be counted again.`);
      let index = step.offsets[partition];
      return () => index++;
    }
    default:
      return 'builtIn' in operator && operator.builtIn ? BUILT_IN_FUNCTIONS[operator.builtIn] : undefined;
  }
}
