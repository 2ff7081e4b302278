// Runs a format's `read` and `scan` for a task.
import type { Batch } from '../../codec/block-codec.js';
import type { ByteRange, FileFormat, InputFile, ReadContext } from '../../contracts/file-format.js';
import type { StepOperator } from '../../protocol/stage.js';
import { formatBatches } from '../../sources/format-batches.js';
import { inputFile } from '../../sources/input-file.js';
import { splitFor } from '../../sources/splits.js';
import { AfterglowError } from '../../support/errors.js';
import type { AccumulatorTotals } from '../resources.js';
import type { StepPartition } from './runner.js';

type Files = StepOperator<'files'>;

export async function* readSplit(operator: Files, at: StepPartition): AsyncGenerator<Batch> {
  const { task, step, partition } = at;
  const { file: info, start, end, scanned } = operator.splits[partition];
  if (scanned === 'pending') throw task.interrupt(`${step.label} has to be scanned again.`);
  task.file = info.path;
  task.metrics.inputBytes += end - start;
  const totals: AccumulatorTotals = new Map();
  const { format, file, split, context } = await open(operator, at, totals);
  try {
    yield* formatBatches(format.read?.(file, split, context), format.name);
  } catch (error) {
    throw error instanceof AfterglowError ? error : task.blame(step, error);
  }
  task.reportAccumulated(totals, step, partition);
}

/** What the format makes of the split, for the driver to complete the next one with. */
export async function scanSplit(operator: Files, at: StepPartition): Promise<unknown> {
  const { format, file, split, context } = await open(operator, at, new Map());
  return format.scan?.summarize(file, split, context);
}

async function open(
  operator: Files,
  at: StepPartition,
  totals: AccumulatorTotals,
): Promise<{ format: FileFormat; file: InputFile; split: ByteRange; context: ReadContext }> {
  const { services, signal } = at.task;
  const split = operator.splits[at.partition];
  return {
    format: await services.resources.format(operator.format, totals),
    file: inputFile(split.file, await services.fileSystems.for(split.file.path), signal),
    split: await splitFor(split, services.codec),
    context: readContext(operator, at, split.file.path),
  };
}

function readContext({ fields, reportsBadRecords }: Files, { task, step }: StepPartition, file: string): ReadContext {
  const { driver } = task.services;
  const warned = new Set<string>();
  return {
    fields,
    warn({ code, message }) {
      if (!warned.has(code)) driver.notify('warnOfFile', { code, message, file });
      warned.add(code);
    },
    async reportBadRecords(bad) {
      if (bad.length === 0) return;
      const records = bad.map(({ line, text, message }) => ({
        file,
        line,
        text,
        message: `${file}, line ${line}: ${message}`,
      }));
      if (reportsBadRecords) return driver.call('badRecords', { taskId: task.spec.id, rddId: step.id, records });
      throw new AfterglowError(
        'BAD_RECORD',
        `${records[0].message.replace(/\.?$/, '.')} To skip such records, pass onBadRecord.`,
      );
    },
  };
}
