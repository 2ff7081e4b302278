import type { Batch, Batches } from '../codec/block-codec.js';
import type { Rows } from '../columns/column-rows.js';
import { AS_RECORDS, asColumns } from '../columns/decoders.js';
import { mergeReads, type Reads } from '../columns/reads.js';
import { ALL, type Demand } from '../operators/demand.js';
import type { RecordKind } from '../operators/record.js';
import { descriptorOf, type Kind } from '../operators/table.js';
import { MAX_FUSED, PASS_RECORDS_ON } from '../operators/uses.js';
import type { Step, StepOperator } from '../protocol/stage.js';
import { drain } from '../support/async.js';
import { internalError } from '../support/errors.js';
import { readThroughCache } from './cached.js';
import { readThroughCheckpoint } from './checkpointed.js';
import { runFused } from './fused.js';
import type { FusedSink } from './loop-run.js';
import { COMBINATION_RUNNERS } from './operators/combination.js';
import { mayLackIn, runJoin } from './operators/join.js';
import { PARTITION_RUNNERS } from './operators/partition.js';
import { isRecordOperator, isRecordStep, type RecordStep } from './operators/record.js';
import type { Runners, StepPartition, StepRun } from './operators/runner.js';
import { SHUFFLE_RUNNERS } from './operators/shuffle.js';
import { readCommitted, readFiles, SOURCE_RUNNERS } from './operators/source.js';
import type { Task } from './task.js';
import { timed } from './timed.js';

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
    if (depth > MAX_NESTING) return onFreshStack(() => this.open(step, partition, demand));
    const { cache, checkpointer } = step;
    const at = { task: this.#task, step, partition };
    const compute = (): Batches => this.#timed(at, this.#compute(step, partition, demand, depth + 1));
    const cached = (source: () => Batches): Batches =>
      cache ? readThroughCache(at, cache, source, AS_RECORDS) : source();
    return checkpointer ? readThroughCheckpoint(at, checkpointer, cached, compute) : cached(compute);
  }

  /** Runs the last steps and the sink in one loop. */
  runInto(step: Step, partition: number, sink: FusedSink): Promise<void> {
    const chain = isStored(step) ? [] : this.#chainTo(step);
    if (chain.length > 0) return drain(this.#runChain(chain, partition, ALL, 0, sink));
    return drain(runFused(this.#task, [], partition, (uses) => this.#openForLoop(step, partition, ALL, 0, uses), sink));
  }

  #runChain(chain: RecordStep[], partition: number, demand: Demand, depth: number, sink?: FusedSink): Batches {
    const needed = chain.reduce((least, each) => descriptorOf(each.operator).demandOnInput(least), demand);
    const parent = this.#parentOf(chain[0]);
    const mayLack = isStored(parent) ? undefined : mayLackIn(chain[0], parent);
    const open = (uses: Reads[]): AsyncIterable<Rows> =>
      mayLack
        ? runJoin(mayLack, this.#runOf(parent, partition, needed, depth + 1))
        : this.#openForLoop(parent, partition, needed, depth, uses);
    return runFused(this.#task, chain, partition, open, sink);
  }

  /** Like `open`, but what is stored or in files may leave out whatever `uses` do not read. */
  #openForLoop(step: Step, partition: number, demand: Demand, depth: number, uses: Reads[]): AsyncIterable<Rows> {
    const { operator, cache, checkpointer } = step;
    const at = { task: this.#task, step, partition };
    if (checkpointer || depth > MAX_NESTING) return this.open(step, partition, demand, depth);
    if (cache) {
      const compute = (): Batches => this.#timed(at, this.#compute(step, partition, demand, depth + 1));
      return readThroughCache(at, cache, compute, asColumns(uses));
    }
    if (PASS_RECORDS_ON.has(operator.kind))
      return this.#timed(at, this.#concatenateForLoop(step, partition, demand, depth + 1, uses));
    switch (operator.kind) {
      case 'checkpoint':
        return this.#timed(at, readCommitted(operator, at, asColumns(uses)));
      case 'files':
        return this.#timed(at, readFiles(operator, at, mergeReads(uses)));
      default:
        return this.open(step, partition, demand, depth);
    }
  }

  async *#concatenateForLoop(
    step: Step,
    partition: number,
    demand: Demand,
    depth: number,
    uses: Reads[],
  ): AsyncGenerator<Rows> {
    const { inputs, demandOnInput } = descriptorOf(step.operator);
    for (const [parent, from] of inputs(partition, step))
      yield* this.#openForLoop(this.#parentOf(step, parent), from, demandOnInput(demand), depth, uses);
  }

  #compute(step: Step, partition: number, demand: Demand, depth: number): Batches {
    const { operator } = step;
    if (isRecordOperator(operator)) return this.#runChain(this.#chainTo(step), partition, demand, depth);
    return runOperator(operator, this.#runOf(step, partition, demand, depth));
  }

  #runOf(step: Step, partition: number, demand: Demand, depth: number): StepRun {
    const input = (parent = 0, from = partition): Batches =>
      this.open(this.#parentOf(step, parent), from, descriptorOf(step.operator).demandOnInput(demand), depth);
    return { task: this.#task, step, partition, demand, input };
  }

  #timed<T>({ task, step, partition }: StepPartition, batches: AsyncIterable<T>): AsyncIterable<T> {
    // A fused loop times its own steps.
    const isTimed = isStored(step) || (task.isTimed(step) && !isRecordStep(step));
    return isTimed ? timed(task, step, partition, 'computed', batches) : batches;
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
