// Runs a format's `read` and `scan` for a task.
import type { Batch } from '../../codec/block-codec.js';
import { partOf, type Reads } from '../../columns/reads.js';
import type { ByteRange, FileFormat, InputFile } from '../../contracts/file-format.js';
import type { StepOperator } from '../../protocol/stage.js';
import { withFolderFields } from '../../sources/folder-fields.js';
import { batchesFrom, checkReadResult } from '../../sources/format-batches.js';
import { openInputFile } from '../../sources/input-file.js';
import { splitFor } from '../../sources/splits.js';
import { AfterglowError } from '../../support/errors.js';
import type { AccumulatorTotals } from '../resources.js';
import { readContext } from './read-context.js';
import type { StepPartition } from './runner.js';

type Files = StepOperator<'files'>;

export async function* readSplit(operator: Files, at: StepPartition, reads: Reads): AsyncGenerator<Batch> {
  const { task, step, partition } = at;
  const { file: info, start, end, scanned, folderFields } = operator.splits[partition];
  if (scanned === 'pending') throw task.interrupt(`${step.label} has to be scanned again.`);
  task.file = info.path;
  task.metrics.inputBytes += end - start;
  const totals: AccumulatorTotals = new Map();
  const { format, file, split } = await open(operator, at, totals);
  const { context, reported } = readContext(operator, at, file.path, operator.withPath ? partOf(reads, '1') : reads);
  const needed = folderFields.filter(([name]) => context.fields?.includes(name) ?? true);
  try {
    for await (const yielded of checkReadResult(format.read?.(file, split, context), format.name)) {
      await reported();
      for (const batch of batchesFrom(yielded, format.name, context.fields)) {
        const records = withFolderFields(batch, needed, 'builtIn' in operator.format || !Array.isArray(yielded));
        yield operator.withPath ? records.map((record) => [file.path, record]) : records;
      }
    }
    await reported();
  } catch (error) {
    throw error instanceof AfterglowError ? error : task.blame(step, error);
  }
  task.reportAccumulated(totals, step, partition);
}

/** What the format makes of the split, for the driver to complete the next one with. */
export async function scanSplit(operator: Files, at: StepPartition): Promise<unknown> {
  const { format, file, split } = await open(operator, at, new Map());
  const { context, reported } = readContext(operator, at, file.path, 'whole');
  const summary = await format.scan?.summarize(file, split, context);
  await reported();
  return summary;
}

async function open(
  operator: Files,
  at: StepPartition,
  totals: AccumulatorTotals,
): Promise<{ format: FileFormat; file: InputFile; split: ByteRange }> {
  const { services, signal } = at.task;
  const split = operator.splits[at.partition];
  const { file, close } = openInputFile(
    split.file,
    await services.fileSystems.for(split.file.path),
    signal,
    split.folderFields,
  );
  at.task.onEnd(close);
  return {
    format: await services.resources.format(operator.format, totals),
    file,
    split: await splitFor(split, services.codec),
  };
}
