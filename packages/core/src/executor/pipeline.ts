import type { Batch, Batches } from '../codec/block-codec.js';
import { inputPartitions, isRecordOperator } from '../protocol/operators.js';
import { type Step, TIMED_EVERY } from '../protocol/stage.js';
import { drain } from '../support/async.js';
import { readThroughCache } from './cached.js';
import { readThroughCheckpoint } from './checkpointed.js';
import { type FusedSink, runFused } from './fused.js';
import { runCalls } from './operators/calls.js';
import { cartesian, glom, zip } from './operators/combinations.js';
import { mapPartitions } from './operators/map-partitions.js';
import { readShuffled } from './operators/shuffled.js';
import { readSource } from './operators/sources.js';
import type { Task } from './task.js';
import { timed } from './timed.js';

/** More operators than this would make a function too large for V8 to optimise. */
const MAX_FUSED = 32;
/** Each nested stream adds to the stack when it is pulled. */
const MAX_NESTING = 20;

/** Turns steps into streams of batches. Nothing upstream of a stored partition is opened. */
export class Pipeline {
  readonly #task: Task;

  constructor(task: Task) {
    this.#task = task;
  }

  open(step: Step, partition: number, depth = 0): Batches {
    const task = this.#task;
    if (depth > MAX_NESTING) return onFreshStack(() => this.open(step, partition));
    const compute = (): Batches => {
      const batches = this.#compute(step, partition, depth + 1);
      return this.#isTimed(step) || step.cache ? timed(task, step, partition, 'computed', batches) : batches;
    };
    const cached = (source: () => Batches): Batches =>
      step.cache ? readThroughCache(task, step, partition, source) : source();
    return step.checkpointing ? readThroughCheckpoint(task, step, partition, cached, compute) : cached(compute);
  }

  /** Runs the last steps and the sink in one loop. */
  runInto(step: Step, partition: number, sink: FusedSink): Promise<void> {
    const chain = this.#isTransparent(step) ? this.#chainTo(step) : [];
    const input = this.open(chain.length > 0 ? this.#parentOf(chain[0]) : step, partition);
    return drain(runFused(this.#task, chain, partition, input, sink));
  }

  #compute(step: Step, partition: number, depth: number): Batches {
    const task = this.#task;
    const { operator } = step;
    const input = (index = 0, from = partition): Batches => this.open(this.#parentOf(step, index), from, depth);
    if (isRecordOperator(operator)) {
      const chain = this.#chainTo(step);
      return runFused(task, chain, partition, this.open(this.#parentOf(chain[0]), partition, depth));
    }
    switch (operator.kind) {
      case 'parallelize':
      case 'range':
      case 'files':
      case 'checkpoint':
      case 'forgotten':
        return readSource(task, step, operator, partition);
      case 'identity':
        return input();
      case 'union':
      case 'coalesce':
        return concatenate(this.#inputPartitions(step, partition), ([index, from]) => input(index, from));
      case 'cartesian': {
        const [left, right] = this.#inputPartitions(step, partition);
        return cartesian(task, input(...left), input(...right));
      }
      case 'zip':
        return zip(task, step, input(0), input(1));
      case 'glom':
        return glom(input());
      case 'mapPartitions':
      case 'mapPartitionsWithIndex':
        return mapPartitions(task, step, operator, partition, input());
      case 'mapAsync':
      case 'mapBatches':
        return runCalls(task, step, operator, partition, input());
      default:
        return readShuffled(task, step, operator, partition, input);
    }
  }

  /** The record operators that end in `last`, back to the first step whose records are needed for themselves. */
  #chainTo(last: Step): Step[] {
    const chain: Step[] = [];
    for (let step = last; isRecordOperator(step.operator) && chain.length < MAX_FUSED; step = this.#parentOf(step)) {
      if (step !== last && !this.#isTransparent(step)) break;
      chain.unshift(step);
    }
    return chain;
  }

  #isTransparent(step: Step): boolean {
    return !step.cache && !step.checkpointing && !this.#isTimed(step);
  }

  #isTimed({ timed }: Step): boolean {
    return timed !== undefined && this.#task.spec.partition % TIMED_EVERY === 0;
  }

  #parentOf(step: Step, index = 0): Step {
    return this.#task.step((step.inputs[index] as { step: number }).step);
  }

  #inputPartitions(step: Step, partition: number): [input: number, partition: number][] {
    const sizes = step.inputs.map((_, index) => this.#parentOf(step, index).partitions);
    return inputPartitions(step.operator.kind, partition, step.partitions, sizes);
  }
}

async function* concatenate<T>(parts: T[], open: (part: T) => Batches): AsyncGenerator<Batch> {
  for (const part of parts) yield* open(part);
}

/** Waits before each pull, so that a lineage of any depth fits on the stack. */
async function* onFreshStack(open: () => Batches): AsyncGenerator<Batch> {
  await undefined;
  for await (const batch of open()) {
    yield batch;
    await undefined;
  }
}
