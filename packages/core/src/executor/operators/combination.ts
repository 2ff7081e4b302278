import { BATCH_SIZE, type Batch, type Batches } from '../../codec/block-codec.js';
import type { CombinationOperators } from '../../operators/combination.js';
import { descriptorOf } from '../../operators/table.js';
import type { Step, StepOperator } from '../../protocol/stage.js';
import { AfterglowError } from '../../support/errors.js';
import { Batcher } from '../batcher.js';
import { closable } from '../closable.js';
import { allRecords } from '../record-streams.js';
import type { Task } from '../task.js';
import type { Runners, StepRun } from './runner.js';

export const COMBINATION_RUNNERS: Runners<keyof CombinationOperators> = {
  union: concatenate,
  coalesce: concatenate,
  zip: (_, { task, step, input }) => zip(task, step, closable(task, input(0)), closable(task, input(1))),
  cartesian(operator, { task, step, partition, input }) {
    const [left, right] = descriptorOf(operator).inputs(partition, step);
    return cartesian(task, input(...left), input(...right));
  },
};

async function* concatenate(operator: StepOperator, { step, partition, input }: StepRun): AsyncGenerator<Batch> {
  for (const [parent, from] of descriptorOf(operator).inputs(partition, step)) yield* input(parent, from);
}

/** Holds the right partition in memory, so that it is computed once. */
async function* cartesian(task: Task, left: Batches, right: Batches): AsyncGenerator<Batch> {
  const others = await allRecords(right);
  const batcher = new Batcher(task.newReuseCheck(undefined));
  for await (const batch of left) {
    for (const record of batch) {
      for (const other of others) {
        batcher.add([record, other]);
        if (batcher.records.length < BATCH_SIZE && !batcher.isFull) continue;
        yield batcher.take();
        await task.pause();
      }
    }
  }
  if (batcher.records.length > 0) yield batcher.take();
}

async function* zip(task: Task, step: Step, left: Batches, right: Batches): AsyncGenerator<Batch> {
  const others = right[Symbol.asyncIterator]();
  const unequal = (): AfterglowError =>
    task.blame(
      step,
      new AfterglowError(
        'ZIP_MISMATCH',
        'zip() needs the same number of records in each partition of both RDDs. Derive one RDD from the other with map(), or join them on zipWithIndex().',
      ),
    );
  let other: Batch = [];
  let at = 0;
  const refill = async (): Promise<boolean> => {
    while (at === other.length) {
      const next = await others.next();
      if (next.done) return false;
      other = next.value;
      at = 0;
    }
    return true;
  };
  try {
    for await (const batch of left) {
      // Pairs go on as soon as either batch ends, so they hold no more than those two.
      for (let from = 0; from < batch.length; ) {
        if (at === other.length && !(await refill())) throw unequal();
        const pairs: Batch = [];
        while (from < batch.length && at < other.length) pairs.push([batch[from++], other[at++]]);
        yield pairs;
      }
    }
    if (await refill()) throw unequal();
  } finally {
    await others.return?.();
  }
}
