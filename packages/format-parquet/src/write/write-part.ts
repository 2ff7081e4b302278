import type { WriteContext } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';
import type { StructType } from '../column-type.js';
import type { Settings } from '../options.js';
import { FileWriter } from './file-writer.js';
import { RowBuffer } from './row-buffer.js';

const DEFAULT_MEMORY_BYTES = 32 * 1024 * 1024;
/** A row group is the least that a reader can skip, or give to one core. */
const MAX_GROUP_ROWS = 100_000;
/** The footer has an entry for each column of each group, and stays in memory. Smaller groups would take more in all. */
const MIN_COLUMN_BYTES = 64 * 1024;

export async function* writePart(
  batches: AsyncIterable<unknown[]>,
  { surveyed, partitionBy = [], memoryBytes = DEFAULT_MEMORY_BYTES }: WriteContext,
  settings: Settings,
): AsyncGenerator<Uint8Array> {
  if (settings.columns) {
    const message = 'The columns option of parquet() is for reading. To save fewer fields, choose them with map().';
    throw new AfterglowError('INVALID_ARGUMENT', message);
  }
  const whole = settings.schema ?? (surveyed as StructType | undefined);
  if (whole?.kind !== 'struct') {
    const message =
      'The write() of parquet() has no schema. Pass the option schema. If your own format wraps parquet(), keep its survey, and pass the context on to its write().';
    throw new AfterglowError('INVALID_ARGUMENT', message);
  }
  // A column of nulls would hide the values in the folders' names.
  const schema = { ...whole, fields: new Map([...whole.fields].filter(([name]) => !partitionBy.includes(name))) };
  const [buffer, file] = [new RowBuffer(schema), new FileWriter(schema, settings.compression)];
  const groupBytes = Math.max(memoryBytes, Math.min(schema.fields.size * MIN_COLUMN_BYTES, DEFAULT_MEMORY_BYTES));
  for await (const batch of batches) {
    for (const record of batch) {
      buffer.add(record);
      if (buffer.rows < MAX_GROUP_ROWS && buffer.bytes < groupBytes) continue;
      const bytes = file.writeGroup(buffer);
      buffer.clear();
      yield bytes;
    }
  }
  if (buffer.rows > 0) yield file.writeGroup(buffer);
  yield file.finish();
}
