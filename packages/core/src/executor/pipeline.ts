import type { Batch, Batches } from '../codec/block-codec.js';
import { inputPartitions, isRecordOperator } from '../protocol/operators.js';
import type { Step } from '../protocol/stage.js';
import { drain } from '../support/async.js';
import { readThroughCache } from './cached.js';
import { readThroughCheckpoint } from './checkpointed.js';
import { closable } from './closable.js';
import { ALL, demandOnInput } from './demand.js';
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

  /** `demand` is how many of the partition's first records the action is sure to need. */
  open(step: Step, partition: number, demand: number, depth = 0): Batches {
    const task = this.#task;
    if (depth > MAX_NESTING) return onFreshStack(() => this.open(step, partition, demand));
    const compute = (): Batches => {
      const batches = this.#compute(step, partition, demand, depth + 1);
      // A fused loop times its own steps.
      const isTimed = step.cache || (task.isTimed(step) && !isRecordOperator(step.operator));
      return isTimed ? timed(task, step, partition, 'computed', batches) : batches;
    };
    const cached = (source: () => Batches): Batches =>
      step.cache ? readThroughCache(task, step, partition, source) : source();
    return step.checkpointing ? readThroughCheckpoint(task, step, partition, cached, compute) : cached(compute);
  }

  /** Runs the last steps and the sink in one loop. */
  runInto(step: Step, partition: number, sink: FusedSink): Promise<void> {
    const chain = isStored(step) ? [] : this.#chainTo(step);
    const input = this.open(chain.length > 0 ? this.#parentOf(chain[0]) : step, partition, ALL);
    return drain(runFused(this.#task, chain, partition, input, sink));
  }

  #compute(step: Step, partition: number, demand: number, depth: number): Batches {
    const task = this.#task;
    const { operator } = step;
    if (isRecordOperator(operator)) {
      const chain = this.#chainTo(step);
      const needed = chain.reduce((least, each) => demandOnInput(each.operator, least), demand);
      return runFused(task, chain, partition, this.open(this.#parentOf(chain[0]), partition, needed, depth));
    }
    const input = (index = 0, from = partition): Batches =>
      this.open(this.#parentOf(step, index), from, demandOnInput(operator, demand), depth);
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
        return zip(task, step, closable(task, input(0)), closable(task, input(1)));
      case 'glom':
        return glom(input());
      case 'mapPartitions':
      case 'mapPartitionsWithIndex':
        return mapPartitions(task, step, operator, partition, input());
      case 'mapAsync':
      case 'mapBatches':
        return runCalls(task, step, operator, partition, demand, input());
      default:
        return readShuffled(task, step, operator, partition, input);
    }
  }

  /** The record operators that end in `last`, back to the first step whose records are needed for themselves. */
  #chainTo(last: Step): Step[] {
    const chain: Step[] = [];
    for (let step = last; isRecordOperator(step.operator) && chain.length < MAX_FUSED; step = this.#parentOf(step)) {
      if (step !== last && isStored(step)) break;
      chain.unshift(step);
    }
    return chain;
  }

  #parentOf(step: Step, index = 0): Step {
    return this.#task.step((step.inputs[index] as { step: number }).step);
  }

  #inputPartitions(step: Step, partition: number): [input: number, partition: number][] {
    return inputPartitions(step.operator.kind, partition, step.partitions, step.inputEnds);
  }
}

function isStored({ cache, checkpointing }: Step): boolean {
  return cache !== undefined || checkpointing !== undefined;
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
