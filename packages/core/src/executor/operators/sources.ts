import { BATCH_SIZE, type Batch, type Batches } from '../../codec/block-codec.js';
import type { FileFormat, Split } from '../../files/formats.js';
import { readSplit } from '../../files/read-split.js';
import type { ReadEnvironment } from '../../files/text-source.js';
import type { SourceOperator } from '../../protocol/operators.js';
import type { Step } from '../../protocol/stage.js';
import { AfterglowError } from '../../support/errors.js';
import { shareStart } from '../../support/shares.js';
import { readCheckpoint } from '../checkpointed.js';
import type { Task } from '../task.js';

export function readSource(task: Task, step: Step, operator: SourceOperator, partition: number): Batches {
  switch (operator.kind) {
    case 'parallelize':
      return counted(task, readSlice(task, step.slices?.[partition]));
    case 'range': {
      const [from, to] = [partition, partition + 1].map((index) => shareStart(operator.count, step.partitions, index));
      return counted(task, numbers(operator.start, operator.step, from, to));
    }
    case 'files':
      return counted(task, readFile(task, step, operator.format, (step.splits as Split[])[partition]));
    case 'checkpoint':
      return readCheckpoint(
        task,
        operator.checkpointer,
        operator.receipts[partition],
        `Partition ${partition} of the checkpoint at ${operator.location}`,
      );
    case 'forgotten':
      throw new AfterglowError(
        'CHECKPOINT_LOST',
        `Partition ${partition} of a local checkpoint was lost with its executor or its disk, and its lineage is gone. ` +
          'Build the RDD again, and use checkpoint() where it has to survive a failure.',
      );
  }
}

async function* counted(task: Task, batches: Batches | Iterable<Batch>): AsyncGenerator<Batch> {
  for await (const batch of batches) {
    task.metrics.inputRecords += batch.length;
    if (batch.length > 0) yield batch;
    if (task.isPauseDue()) await task.pause();
  }
}

async function* readSlice({ services }: Task, slice: Uint8Array | string | undefined): AsyncGenerator<Batch> {
  const [bytes] = typeof slice === 'string' ? await services.driver.call('resources', { ids: [slice] }) : [slice];
  if (slice) yield* services.codec.batches([bytes as Uint8Array]);
}

function* numbers(start: number, step: number, from: number, to: number): Generator<Batch> {
  for (let at = from; at < to; at += BATCH_SIZE) {
    const batch = new Array<number>(Math.min(BATCH_SIZE, to - at));
    for (let i = 0; i < batch.length; i++) batch[i] = start + (at + i) * step;
    yield batch;
  }
}

async function* readFile(task: Task, step: Step, format: FileFormat, split: Split): AsyncGenerator<Batch> {
  if (format.kind === 'csv' && split.inQuotes === undefined)
    throw task.interrupt(`${step.label} has to be scanned again.`);
  task.file = split.file.path;
  task.metrics.inputBytes += split.end - split.start;
  yield* readSplit(split, format, await readEnvironment(task, step, split));
}

export async function readEnvironment(task: Task, step: Step, split: Split): Promise<ReadEnvironment> {
  const { driver, fileSystems } = task.services;
  return {
    fileSystem: await fileSystems.for(split.file.path),
    signal: task.signal,
    warn: (warning) => driver.notify('warn', warning),
    report: (records) => driver.call('badRecords', { taskId: task.spec.id, rddId: step.id, records }),
  };
}
