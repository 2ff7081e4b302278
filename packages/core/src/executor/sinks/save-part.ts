import { isUint8Array } from 'node:util/types';
import type { Batch, Batches } from '../../codec/block-codec.js';
import type { FileFormat, WriteContext } from '../../contracts/file-format.js';
import { writtenName } from '../../files/output-names.js';
import type { SavedFile, SavedPart, Sink, Values } from '../../protocol/sinks.js';
import { drain, ignore, isAnyIterable } from '../../support/async.js';
import { show } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import { gzipped } from '../../support/gzip.js';
import type { AccumulatorTotals } from '../resources.js';
import type { Task } from '../task.js';
import { FolderDealer } from './by-folder.js';

/** The sort for `partitionBy` may take half of the budget, and the caches need some. */
const WRITER_SHARE = 1 / 4;

export async function savePart(
  task: Task,
  { format: reference, partitionBy, output, gzip, surveyed: block }: Sink<'save'>,
  batches: Batches,
  totals: AccumulatorTotals,
): Promise<SavedPart> {
  const { resources, fileSystems, codec, blocks } = task.services;
  const format = await resources.format(reference, totals);
  const fileSystem = await fileSystems.for(output.folder);
  const surveyed = block && (await codec.decodeOne(block));
  const memoryBytes = Math.floor(blocks.stores.budget.maxBytes * WRITER_SHARE);
  const dealer = new FolderDealer(partitionBy, format);
  const files: SavedFile[] = [];
  for await (const part of partitionBy.length > 0 ? dealer.deal(batches, task) : [{ folder: '', batches }]) {
    const written = writtenName(task.spec.partition, task.spec.attempt, files.length);
    const file: SavedFile = { written, folder: part.folder, isEmpty: true, description: undefined };
    const describePart = (value: unknown): void => {
      file.description = codec.encode([value]);
    };
    const chunks = chunksOf(format, part.batches, file, { describePart, partitionBy, surveyed, memoryBytes });
    await fileSystem.writeOutput(output, written, gzip ? gzipped(chunks) : chunks);
    files.push(file);
  }
  return { kind: 'savedPart', files, fieldsFound: [...dealer.found] };
}

export async function surveyPart(
  task: Task,
  { format: reference, partitionBy }: Sink<'survey'>,
  batches: Batches,
  totals: AccumulatorTotals,
): Promise<Values> {
  const { resources, codec } = task.services;
  const format = await resources.format(reference, totals);
  const records = partitionBy.length > 0 ? new FolderDealer(partitionBy, format).strip(batches) : batches;
  const iterator = records[Symbol.asyncIterator]();
  // A format that has seen enough cannot close this, since the partition still has to reach its cache.
  const unclosable = { [Symbol.asyncIterator]: () => ({ next: () => iterator.next() }) };
  const summary = await format.survey?.summarize(unclosable);
  await drain(unclosable);
  return { kind: 'values', length: 1, bytes: codec.encode([summary]) };
}

/** Holds a format to its contract, so that a mistake in one cannot lose records or change cached ones. */
async function* chunksOf(
  format: FileFormat,
  batches: Batches,
  file: SavedFile,
  context: WriteContext,
): AsyncGenerator<Uint8Array> {
  const refuse = (problem: string): AfterglowError =>
    new AfterglowError('INVALID_ARGUMENT', `The write() of the format "${format.name}" ${problem}`);
  let hasReadAll = false;
  async function* copies(): AsyncGenerator<Batch> {
    for await (const batch of batches) {
      if (batch.length > 0) file.isEmpty = false;
      yield batch.slice();
    }
    hasReadAll = true;
  }
  const returned: unknown = format.write?.(copies(), context);
  if (returned instanceof Promise) returned.catch(ignore);
  if (!isAnyIterable(returned)) throw refuse('must be a generator, as in async *write(batches), that yields bytes.');
  for await (const chunk of returned) {
    if (!isUint8Array(chunk))
      throw refuse(`must yield bytes, but it yielded ${show(chunk)}. Convert that with Buffer.from().`);
    yield chunk;
  }
  if (!hasReadAll)
    throw refuse('ended before it had read all the batches, so records would be lost. Make it read every batch.');
}
