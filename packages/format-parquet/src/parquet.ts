import type { FileFormat } from '@afterglow/core';
import { type ParquetOptions, settingsOf } from './options.js';
import { readSplit } from './read/read-split.js';
import { splitFile } from './read/splits.js';
import { combineTypes, inferType } from './write/infer.js';
import { writePart } from './write/write-part.js';

/** The type of `parquet()`. It always has `split`, `read` and `write`, so a format of your own can call them. */
type ParquetFormat<T> = FileFormat<T, unknown> & Required<Pick<FileFormat<T, unknown>, 'split' | 'read' | 'write'>>;

/**
 * The format of Parquet files, for `sc.read` and `rdd.save`. Each row is an object. The records are not checked against
 * `T`.
 */
export function parquet<T = Record<string, unknown>>(options: ParquetOptions = {}): ParquetFormat<T> {
  const settings = settingsOf(options);
  // Each member only calls an import, so executors load this package and need no copy of its libraries.
  return {
    name: 'parquet',
    extension: '.parquet',
    readsOnlyContent: true,
    split: (file, ranges) => splitFile(file, ranges, settings),
    read: (file, split, context) => readSplit(file, split, context, settings),
    // Saving refuses `columns`, and should do so before any record is computed.
    ...(!settings.schema && !settings.columns && { survey: { summarize: inferType, combine: combineTypes } }),
    write: (batches, context) => writePart(batches, context, settings),
  };
}
