import type { Batches } from '../../codec/block-codec.js';
import { scanQuotes } from '../../files/csv/read-csv.js';
import type { CsvFormat, Split } from '../../files/formats.js';
import { writtenName } from '../../files/output-names.js';
import { TextSource } from '../../files/text-source.js';
import { writeRecords } from '../../files/write-records.js';
import type { TaskResult } from '../../protocol/messages.js';
import type { Sink, Step } from '../../protocol/stage.js';
import { readEnvironment } from '../operators/sources.js';
import type { Task } from '../task.js';

/** Its result is the attempt that wrote the part, and the part's columns. */
export async function savePart(
  { services, spec }: Task,
  batches: Batches,
  { output, format, gzip }: Sink & { kind: 'save' },
): Promise<TaskResult> {
  const fileSystem = await services.fileSystems.for(output.folder);
  const result: TaskResult = { count: spec.attempt };
  const chunks = writeRecords(batches, format, gzip, (columns) => {
    result.columns = columns;
  });
  await fileSystem.writeOutput(output, writtenName(spec.partition, spec.attempt), chunks);
  return result;
}

export async function scanSplit(task: Task, step: Step): Promise<TaskResult> {
  const split = (step.splits as Split[])[task.spec.partition];
  const { format } = step.operator as { format: CsvFormat };
  return {
    count: await scanQuotes(
      new TextSource(split.file, format, await readEnvironment(task, step, split)),
      split,
      format,
    ),
  };
}
