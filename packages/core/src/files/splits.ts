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
  const counts = files.map(({ size }) => {
    const byDefault =
      wanted === undefined ? Math.min(DEFAULT_PARALLELISM, Math.ceil(Math.sqrt(size / SMALL_SPLIT_BYTES))) : 1;
    return Math.max(1, byDefault, Math.ceil(size / (wanted === undefined ? DEFAULT_SPLIT_BYTES : MAX_SPLIT_BYTES)));
  });
  const splitSize = (index: number): number => files[index].size / counts[index];
  for (let left = (wanted ?? 0) - counts.reduce((sum, count) => sum + count, 0); left > 0 && files.length > 0; left--) {
    counts[counts.reduce((largest, _, index) => (splitSize(index) > splitSize(largest) ? index : largest), 0)]++;
  }
  return counts;
}

export function splitsOf(file: FileInfo, count: number): Split[] {
  return Array.from({ length: count }, (_, index) => ({
    file,
    start: shareStart(file.size, count, index),
    end: shareStart(file.size, count, index + 1),
    inQuotes: index === 0 ? false : undefined,
  }));
}
