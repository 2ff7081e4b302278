import { pipeline, Readable } from 'node:stream';
import { isUint8Array } from 'node:util/types';
import { createGzip } from 'node:zlib';
import type { Batch, Batches } from '../../codec/block-codec.js';
import type { FileFormat, WriteContext } from '../../contracts/file-format.js';
import { writtenName } from '../../files/output-names.js';
import type { SavedPart, Sink } from '../../protocol/sinks.js';
import { ignore, isAnyIterable } from '../../support/async.js';
import { show } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import type { AccumulatorTotals } from '../resources.js';
import type { Task } from '../task.js';

export async function savePart(
  task: Task,
  sink: Sink<'save'>,
  batches: Batches,
  totals: AccumulatorTotals,
): Promise<SavedPart> {
  const { resources, fileSystems, codec } = task.services;
  const format = await resources.format(sink.format, totals);
  const fileSystem = await fileSystems.for(sink.output.folder);
  const written = writtenName(task.spec.partition, task.spec.attempt);
  let description: Uint8Array | undefined;
  const chunks = chunksOf(format, batches, {
    describePart(value) {
      description = codec.encode([value]);
    },
  });
  await fileSystem.writeOutput(sink.output, written, sink.gzip ? gzipped(chunks) : chunks);
  return { kind: 'savedPart', written, description };
}

/** Holds a format to its contract, so that a mistake in one cannot lose records or change cached ones. */
async function* chunksOf(format: FileFormat, batches: Batches, context: WriteContext): AsyncGenerator<Uint8Array> {
  const refuse = (problem: string): AfterglowError =>
    new AfterglowError('INVALID_ARGUMENT', `The write() of the format "${format.name}" ${problem}`);
  let hasReadAll = false;
  async function* copies(): AsyncGenerator<Batch> {
    for await (const batch of batches) yield batch.slice();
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
    throw refuse('ended before it had read all the batches, so records would be lost. Loop over them all.');
}

function gzipped(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  return pipeline(Readable.from(chunks, { highWaterMark: 2 }), createGzip({ chunkSize: 64 * 1024 }), ignore);
}
