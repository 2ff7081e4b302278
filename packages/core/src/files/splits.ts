import type { FileInfo } from '../contracts/file-system.js';
import { DEFAULT_PARALLELISM, shareStart } from '../support/shares.js';
import type { FileFormat, Split } from './formats.js';

const MAX_SPLIT_BYTES = 64 * 1024 * 1024;
const DEFAULT_SPLIT_BYTES = 32 * 1024 * 1024;
const SMALL_SPLIT_BYTES = 256 * 1024;

/**
 * How many splits each file gets, if it can be split. Unless fewer files are listed than partitions are
 * wanted, that depends on the file alone, so a new file leaves the other files' partitions as they were.
 */
export function splitCounts(files: FileInfo[], format: FileFormat, wanted: number | undefined): number[] {
  if (format.kind === 'wholeText') return files.map(() => 1);
  const counts = files.map(({ size }) =>
    Math.max(1, wanted === undefined ? defaultSplits(size) : Math.ceil(size / MAX_SPLIT_BYTES)),
  );
  const splitSize = (index: number): number => files[index].size / counts[index];
  for (let left = (wanted ?? 0) - counts.reduce((sum, count) => sum + count, 0); left > 0 && files.length > 0; left--) {
    counts[counts.reduce((largest, _, index) => (splitSize(index) > splitSize(largest) ? index : largest), 0)]++;
  }
  return counts;
}

/** A large file gets whole rounds of splits, so that no core is left idle while the last one is read. */
function defaultSplits(size: number): number {
  const forSmallFile = Math.ceil(Math.sqrt(size / SMALL_SPLIT_BYTES));
  const rounds = Math.ceil(size / DEFAULT_SPLIT_BYTES / DEFAULT_PARALLELISM);
  return rounds > 1 ? rounds * DEFAULT_PARALLELISM : Math.min(forSmallFile, DEFAULT_PARALLELISM);
}

export function splitsOf(file: FileInfo, count: number): Split[] {
  return Array.from({ length: count }, (_, index) => ({
    file,
    start: shareStart(file.size, count, index),
    end: shareStart(file.size, count, index + 1),
    inQuotes: index === 0 ? false : undefined,
  }));
}
