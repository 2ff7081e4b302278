import type { Batches } from '../codec/block-codec.js';
import type { FileFormat, Split } from './formats.js';
import { type ReadEnvironment, TextSource } from './text-source.js';

/** The records of one split. */
export function readSplit(split: Split, format: FileFormat, environment: ReadEnvironment): Batches {
  const source = new TextSource(split.file, format, environment);
  return source.lines(split.start, split.end);
}
