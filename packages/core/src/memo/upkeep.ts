// What `afterglow checkpoints` does to the segments of one function.
import type { BlockListing, BlockStore } from '../contracts/block-store.js';
import { forEachLimited, ignore, mapLimited, streamOf } from '../support/async.js';
import { type AfterglowError, hasCode } from '../support/errors.js';
import { damagedFile, readFile } from './file.js';
import { READS_AT_ONCE } from './functions.js';
import { type FunctionFiles, newSegmentKey } from './layout.js';
import {
  type ClassDefinitions,
  type Entry,
  isPreferred,
  parseSegmentHead,
  resultIn,
  SEGMENT_BYTES,
  SegmentBuilder,
} from './segment.js';
import { SegmentReader } from './segment-reader.js';

/** Told of a file that is damaged, or of a newer format. */
export type OnProblem = (key: string, problem: AfterglowError) => void;

interface WholeSegment {
  key: string;
  classes: ClassDefinitions;
  /** Without those that are damaged. */
  results: (Entry & { bytes: Uint8Array })[];
}

/** Reads only the heads. A key that has two results counts twice. */
export async function countResults(store: BlockStore, files: FunctionFiles, onProblem: OnProblem): Promise<number> {
  const reader = new SegmentReader(store);
  let count = 0;
  await forEachLimited(files.segments, READS_AT_ONCE, async (file) => {
    const head = await reader.head(file, files.id).catch((error) => report(file.key, error, onProblem));
    count += head?.count ?? 0;
  });
  return count;
}

/** Reads every byte. */
export function verifySegments(store: BlockStore, files: FunctionFiles, onProblem: OnProblem): Promise<void> {
  return forEachLimited(files.segments, READS_AT_ONCE, ({ key }) => readWhole(store, key, files.id, onProblem));
}

/** The small segments, in groups that would each make about one full one. They stay in the order of writing. */
export async function groupsToMerge(store: BlockStore, { id, segments }: FunctionFiles): Promise<BlockListing[][]> {
  const isSmall = (file: BlockListing): boolean => file.size < SEGMENT_BYTES / 2;
  const candidates = segments.filter(isSmall);
  if (candidates.length < 2) return [];
  const reader = new SegmentReader(store);
  const measured = await mapLimited(candidates, READS_AT_ONCE, (file) => withTrueSize(reader, file, id));
  const groups: BlockListing[][] = [];
  let size = SEGMENT_BYTES;
  for (const file of measured.filter(isSmall)) {
    if (size >= SEGMENT_BYTES) {
      groups.push([]);
      size = 0;
    }
    groups[groups.length - 1].push(file);
    size += file.size;
  }
  return groups.filter((group) => group.length > 1);
}

/**
 * Writes one segment with all the results of `group` that are whole, and resolves to the keys of the segments that it
 * replaces. Those may be deleted at any time after: a job that misses one lists again, and finds the new one.
 */
export async function mergeSegments(
  store: BlockStore,
  { name, functionId }: { name: string; functionId: string },
  group: BlockListing[],
  onProblem: OnProblem,
): Promise<string[]> {
  const read = await mapLimited(group, READS_AT_ONCE, ({ key }) => readWhole(store, key, functionId, onProblem));
  const segments = read.filter((segment) => segment !== undefined);
  if (segments.length < 2) return [];
  const best = new Map<string, WholeSegment['results'][number]>();
  for (const result of segments.flatMap(({ results }) => results)) {
    const other = best.get(result.key);
    if (!other || isPreferred(result, other)) best.set(result.key, result);
  }
  const builder = new SegmentBuilder(functionId);
  for (const { classes } of segments) builder.addClasses(classes);
  for (const { key, bytes } of best.values()) builder.add(key, bytes);
  await store.put(newSegmentKey(name, functionId), streamOf(builder.build()));
  return segments.map(({ key }) => key);
}

/** A store that compresses lists a full segment as a small one. A problem is left for the merge to report. */
async function withTrueSize(reader: SegmentReader, file: BlockListing, functionId: string): Promise<BlockListing> {
  const head = await reader.head(file, functionId).catch((error) => report(file.key, error, ignore));
  if (!head) return file;
  return { ...file, size: [...head.entries()].reduce((size, { length }) => size + length, head.resultsAt) };
}

/** `undefined` if it is gone, its head cannot be read, or two reads of it differ. */
async function readWhole(
  store: BlockStore,
  key: string,
  functionId: string,
  onProblem: OnProblem,
): Promise<WholeSegment | undefined> {
  try {
    const file = await readFile(store, key);
    if (!file) return undefined;
    const { classes, count, entries, resultsAt } = parseSegmentHead(file, key, functionId);
    const results = [...entries()].flatMap((entry) => {
      const bytes = resultIn(file, resultsAt + entry.offset, entry);
      return bytes ? { ...entry, bytes } : [];
    });
    if (results.length < count) {
      onProblem(key, damagedFile(`${count - results.length} of its ${count} results cannot be read`));
      // The damage may have happened on the way here, and then merging would delete results that are whole.
      const again = await readFile(store, key);
      if (!again || Buffer.compare(again, file) !== 0) return undefined;
    }
    return { key, classes, results };
  } catch (error) {
    return report(key, error, onProblem);
  }
}

/** Rethrows any other error, such as an outage, which does not show that the file is damaged. */
function report(key: string, error: unknown, onProblem: OnProblem): undefined {
  if (!hasCode(error, 'BLOCK_DAMAGED', 'FORMAT_UNSUPPORTED')) throw error;
  onProblem(key, error);
}
