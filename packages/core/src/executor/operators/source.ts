import { BATCH_SIZE, type Batch, type Batches } from '../../codec/block-codec.js';
import type { Rows } from '../../columns/column-rows.js';
import { AS_RECORDS, type Decoder } from '../../columns/decoders.js';
import type { Reads } from '../../columns/reads.js';
import type { Source } from '../../contracts/source.js';
import type { SourceOperators } from '../../operators/source.js';
import type { StepOperator } from '../../protocol/stage.js';
import { AfterglowError } from '../../support/errors.js';
import { shareStart } from '../../support/shares.js';
import { readCheckpoint } from '../checkpointed.js';
import { unlessKeysMoved } from '../outdated-types.js';
import { batchesOf } from '../record-streams.js';
import type { AccumulatorTotals } from '../resources.js';
import type { Task } from '../task.js';
import { readSplit } from './read-split.js';
import type { Runners, StepPartition, StepRun } from './runner.js';

export const SOURCE_RUNNERS: Runners<keyof SourceOperators> = {
  parallelize: ({ slices }, { task, partition }) => counted(task, readSlice(task, slices[partition])),

  range(operator, { task, step, partition }) {
    const [from, to] = [partition, partition + 1].map((index) => shareStart(operator.count, step.partitions, index));
    return counted(task, numbers(operator.start, operator.step, from, to));
  },

  files: (operator, run) => readFiles(operator, run, 'whole'),
  source: (operator, run) => counted(run.task, readSource(operator, run)),

  checkpoint: (operator, run) => readCommitted(operator, run, AS_RECORDS),

  truncated(_, { partition }) {
    throw new AfterglowError(
      'CHECKPOINT_LOST',
      `Partition ${partition} of a local checkpoint was lost with its executor or its disk, and cannot be recomputed because its lineage is gone. ` +
        'Build the RDD again, and use checkpoint() where it has to survive a failure.',
    );
  },
};

/** The records may lack whatever `reads` leaves out. */
export function readFiles(operator: StepOperator<'files'>, at: StepPartition, reads: Reads): Batches {
  at.task.noteRead(at.step, 'files', [reads]);
  return counted(at.task, readSplit(operator, at, reads));
}

export function readCommitted<T extends Rows>(
  { checkpointer, receipts, location, hashed }: StepOperator<'checkpoint'>,
  { task, step, partition }: StepPartition,
  decode: Decoder<T>,
): AsyncIterable<T> {
  task.noteRead(step, 'checkpoint', decode.uses);
  const what = `Partition ${partition} of the checkpoint at ${location}`;
  const read = hashed ? unlessKeysMoved(decode, partition, receipts.length) : decode;
  return readCheckpoint(task, checkpointer, receipts[partition], what, read);
}

async function* counted(task: Task, batches: Batches | Iterable<Batch>): AsyncGenerator<Batch> {
  for await (const batch of batches) {
    task.metrics.inputRecords += batch.length;
    if (batch.length > 0) yield batch;
    if (task.isPauseDue()) await task.pause();
  }
}

async function* readSlice({ services }: Task, slice: Uint8Array | string | undefined): AsyncGenerator<Batch> {
  if (slice === undefined) return;
  yield* services.codec.batches([
    typeof slice === 'string' ? await services.driver.call('slice', { id: slice }) : slice,
  ]);
}

function* numbers(start: number, step: number, from: number, to: number): Generator<Batch> {
  for (let at = from; at < to; at += BATCH_SIZE) {
    const batch = new Array<number>(Math.min(BATCH_SIZE, to - at));
    for (let i = 0; i < batch.length; i++) batch[i] = start + (at + i) * step;
    yield batch;
  }
}

async function* readSource(
  { code, values }: StepOperator<'source'>,
  { task, step, partition }: StepRun,
): AsyncGenerator<Batch> {
  const { resources, codec } = task.services;
  const totals: AccumulatorTotals = new Map();
  const source = await resources.revive<Pick<Source, 'read'>>(code, totals);
  const value = await codec.decodeOne(values[partition]);
  yield* batchesOf(task, step, 'source', () => source.read(value));
  task.reportAccumulated(totals, step, partition);
}
