import type { Batch, Batches } from '../codec/block-codec.js';
import { ALL, type Demand } from '../operators/demand.js';
import { descriptorOf, type Kind } from '../operators/table.js';
import type { Step, StepOperator } from '../protocol/stage.js';
import { drain } from '../support/async.js';
import { internalError } from '../support/errors.js';
import { readThroughCache } from './cached.js';
import { readThroughCheckpoint } from './checkpointed.js';
import { type FusedSink, runFused } from './fused.js';
import { COMBINATION_RUNNERS } from './operators/combination.js';
import { PARTITION_RUNNERS } from './operators/partition.js';
import { isRecordOperator, isRecordStep, type RecordKind, type RecordStep } from './operators/record.js';
import type { Runners, StepRun } from './operators/runner.js';
import { SHUFFLE_RUNNERS } from './operators/shuffle.js';
import { SOURCE_RUNNERS } from './operators/source.js';
import type { Task } from './task.js';
import { timed } from './timed.js';

/** More operators than this would make a function too large for V8 to optimise. */
const MAX_FUSED = 32;
/** Each nested stream adds to the stack when it is pulled. */
const MAX_NESTING = 20;

type UnfusedKind = Exclude<Kind, RecordKind>;

const RUNNERS: Runners<UnfusedKind> = {
  ...SOURCE_RUNNERS,
  ...PARTITION_RUNNERS,
  ...COMBINATION_RUNNERS,
  ...SHUFFLE_RUNNERS,
};

/** Turns steps into streams of batches. Nothing upstream of a stored partition is opened. */
export class Pipeline {
  readonly #task: Task;

  constructor(task: Task) {
    this.#task = task;
  }

  open(step: Step, partition: number, demand: Demand, depth = 0): Batches {
    const task = this.#task;
    if (depth > MAX_NESTING) return onFreshStack(() => this.open(step, partition, demand));
    const { cache, checkpointer } = step;
    const at = { task, step, partition };
    const compute = (): Batches => {
      const batches = this.#compute(step, partition, demand, depth + 1);
      // A fused loop times its own steps.
      const isTimed = cache || (task.isTimed(step) && !isRecordStep(step));
      return isTimed ? timed(task, step, partition, 'computed', batches) : batches;
    };
    const cached = (source: () => Batches): Batches => (cache ? readThroughCache(at, cache, source) : source());
    return checkpointer ? readThroughCheckpoint(at, checkpointer, cached, compute) : cached(compute);
  }

  /** Runs the last steps and the sink in one loop. */
  runInto(step: Step, partition: number, sink: FusedSink): Promise<void> {
    const chain = isStored(step) ? [] : this.#chainTo(step);
    const input = this.open(chain.length > 0 ? this.#parentOf(chain[0]) : step, partition, ALL);
    return drain(runFused(this.#task, chain, partition, input, sink));
  }

  #compute(step: Step, partition: number, demand: Demand, depth: number): Batches {
    const task = this.#task;
    const { operator } = step;
    if (isRecordOperator(operator)) {
      const chain = this.#chainTo(step);
      const needed = chain.reduce((least, each) => descriptorOf(each.operator).demandOnInput(least), demand);
      return runFused(task, chain, partition, this.open(this.#parentOf(chain[0]), partition, needed, depth));
    }
    const input = (parent = 0, from = partition): Batches =>
      this.open(this.#parentOf(step, parent), from, descriptorOf(operator).demandOnInput(demand), depth);
    return runOperator(operator, { task, step, partition, demand, input });
  }

  /** The record operators that end in `last`, back to the first step whose records are needed for themselves. */
  #chainTo(last: Step): RecordStep[] {
    const chain: RecordStep[] = [];
    for (let step = last; isRecordStep(step) && chain.length < MAX_FUSED; step = this.#parentOf(step)) {
      if (step !== last && isStored(step)) break;
      chain.unshift(step);
    }
    return chain;
  }

  #parentOf(step: Step, index = 0): Step {
    const input = step.inputs[index];
    if ('shuffle' in input) throw internalError(`${step.label} reads a shuffle as if it were a step`);
    return this.#task.step(input.step);
  }
}

function runOperator<K extends UnfusedKind>(operator: StepOperator<K>, run: StepRun): Batches {
  return RUNNERS[operator.kind](operator, run);
}

function isStored({ cache, checkpointer }: Step): boolean {
  return cache !== undefined || checkpointer !== undefined;
}

/** Waits before each pull, so that a lineage of any depth fits on the stack. */
async function* onFreshStack(open: () => Batches): AsyncGenerator<Batch> {
  await undefined;
  for await (const batch of open()) {
    yield batch;
    await undefined;
  }
}
