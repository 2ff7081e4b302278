import type { BlockCodec } from '../codec/block-codec.js';
import type { ByteRange } from '../contracts/file-format.js';
import type { FileInfo } from '../contracts/file-system.js';
import type { FolderField } from '../files/partition-folders.js';
import { shareStart } from '../support/shares.js';

/** The part of a file that one partition reads. */
export interface FileSplit extends ByteRange {
  file: FileInfo;
  /** What the names of the folders above it add to its records. */
  folderFields: FolderField[];
  /** A block that holds the split as its format gave it, if that was more than a range. */
  detailed: Uint8Array | undefined;
  /** If it depends on a scan of the splits before it: a block that holds it as that has completed it. */
  scanned: Uint8Array | 'pending' | undefined;
}

const MAX_SPLIT_BYTES = 64 * 1024 * 1024;
const DEFAULT_SPLIT_BYTES = 32 * 1024 * 1024;
const SMALL_SPLIT_BYTES = 256 * 1024;

/** How a reader was told to split its files. */
export interface Splitting {
  /** The least number of partitions. */
  wanted: number | undefined;
  splitBytes: number | undefined;
  parallelism: number;
}

/**
 * How many splits each file gets, if it can be split. Unless fewer files are listed than partitions are
 * wanted, that depends on the file alone, so a new file leaves the other files' partitions as they were.
 */
export function splitCounts(files: FileInfo[], { wanted, splitBytes, parallelism }: Splitting): number[] {
  const most = splitBytes ?? (wanted === undefined ? undefined : MAX_SPLIT_BYTES);
  const counts = files.map(({ size }) => Math.max(1, most ? Math.ceil(size / most) : defaultSplits(size, parallelism)));
  const splitSize = (index: number): number => files[index].size / counts[index];
  for (let left = (wanted ?? 0) - counts.reduce((sum, count) => sum + count, 0); left > 0 && files.length > 0; left--) {
    counts[counts.reduce((largest, _, index) => (splitSize(index) > splitSize(largest) ? index : largest), 0)]++;
  }
  return counts;
}

/** A large file gets whole rounds of splits, so that no core is left idle while the last one is read. */
function defaultSplits(size: number, parallelism: number): number {
  const forSmallFile = Math.ceil(Math.sqrt(size / SMALL_SPLIT_BYTES));
  const rounds = Math.ceil(size / DEFAULT_SPLIT_BYTES / parallelism);
  return rounds > 1 ? rounds * parallelism : Math.min(forSmallFile, parallelism);
}

/** Even parts, or with `splitBytes` parts that stay where they are as the file grows. */
export function rangesOf(size: number, count: number, splitBytes: number | undefined): ByteRange[] {
  const startOf = (index: number): number =>
    splitBytes && index < count ? index * splitBytes : shareStart(size, count, index);
  return Array.from({ length: count }, (_, index) => ({ start: startOf(index), end: startOf(index + 1) }));
}

/** The split as its format sees it. */
export async function splitFor({ start, end, detailed, scanned }: FileSplit, codec: BlockCodec): Promise<ByteRange> {
  const block = scanned === 'pending' ? detailed : (scanned ?? detailed);
  return block ? codec.decodeOne<ByteRange>(block) : { start, end };
}
