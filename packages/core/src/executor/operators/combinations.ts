import { BATCH_SIZE, type Batch, type Batches } from '../../codec/block-codec.js';
import type { Step } from '../../protocol/stage.js';
import { AfterglowError } from '../../support/errors.js';
import { Batcher } from '../batcher.js';
import type { Task } from '../task.js';

async function allRecords(batches: Batches): Promise<Batch> {
  const records: Batch = [];
  for await (const batch of batches) for (const record of batch) records.push(record);
  return records;
}

export async function* glom(input: Batches): AsyncGenerator<Batch> {
  yield [await allRecords(input)];
}

/** Holds the right partition in memory, so that it is computed once. */
export async function* cartesian(task: Task, left: Batches, right: Batches): AsyncGenerator<Batch> {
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

export async function* zip(task: Task, step: Step, left: Batches, right: Batches): AsyncGenerator<Batch> {
  const others = right[Symbol.asyncIterator]();
  const unequal = (): AfterglowError =>
    task.blame(
      step,
      new AfterglowError(
        'ZIP_MISMATCH',
        'zip() needs the same number of records in each partition of both RDDs. Derive one from the other with map(), or join them on zipWithIndex().',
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
