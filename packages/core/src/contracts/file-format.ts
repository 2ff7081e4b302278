import type { Warning } from '../support/errors.js';
import type { FileInfo } from './file-system.js';

/** The bytes of a file from `start` up to `end`. */
export interface ByteRange {
  start: number;
  end: number;
}

/** A file to read, on whichever file system it is. Reading throws `INPUT_CHANGED` if it has changed since it was listed. */
export interface InputFile extends FileInfo {
  /** The fields that the engine adds to this file's records, from the names of `field=value` folders. */
  readonly folderFields?: readonly string[];
  /** Streams a range, by default the whole file. A range past the end is cut short. The reader may keep the chunks. */
  read(start?: number, end?: number): AsyncIterable<Uint8Array>;
  /** The same range in one buffer. */
  bytes(start?: number, end?: number): Promise<Buffer>;
}

/** A batch of `length` records, given field by field. Each column is an array or a typed array of that length. */
export interface ColumnBatch {
  length: number;
  columns: Record<string, ArrayLike<unknown>>;
}

export interface ReadContext {
  /**
   * The only fields of each record that the job reads, or `undefined` if it may read any. A format may leave the others
   * out, or ignore this. Either way it must give the same number of records. A format that builds on another must not
   * pass this on, unless it gives that one's records unchanged.
   */
  readonly fields: readonly string[] | undefined;
  /** Each code is shown once for a file. */
  warn(warning: Warning): void;
  /**
   * Reports records that cannot be read. Resolves if the user has passed `onBadRecord`, and the format should then skip
   * them. Otherwise it rejects, and the job fails with `BAD_RECORD`.
   * `line` is a record's line, or its number, from the start of the file.
   */
  reportBadRecords(records: { line: number; text: string; message: string }[]): Promise<void>;
}

export interface WriteContext {
  /** Tells `checkParts` something about this part, such as its columns. */
  describePart(description: unknown): void;
  /** The fields that `partitionBy` has taken out of the records. A format that was given its columns leaves these out. */
  readonly partitionBy?: readonly string[];
  /** For a format with a `survey`: what its `combine` returned. */
  readonly surveyed?: unknown;
  /** About how much memory `write` may fill with records before it yields them. It follows the budget. */
  readonly memoryBytes?: number;
}

/**
 * How records of type `T` are read from files, and how those of type `Written` are saved.
 *
 * A format is copied to the executors like a function, when it is passed, and its code and values count in fingerprints.
 * A split is the part of a file that becomes one partition: a range, with any further data that the format needs.
 */
export interface FileFormat<T = unknown, Written = T, Split extends ByteRange = ByteRange> {
  name: string;

  /**
   * On the driver: cuts a file into splits. `ranges` is the engine's suggestion, which covers the file in even parts.
   * It may return those, or read the file and return others, in any number. Without it, each file is one split.
   */
  split?(file: InputFile, ranges: ByteRange[]): Split[] | Promise<Split[]>;

  /** For a format in which a split depends on all that is before it. This pass runs on every core, before `read`. */
  scan?: {
    /** In an executor, for each split but a file's last: what `next` has to know of it. */
    summarize(file: InputFile, split: Split, context: ReadContext): unknown;
    /** On the driver, in order: completes `split`, given the completed split before it and that one's summary. */
    next(previous: Split, summary: unknown, split: Split): Split;
  };

  /**
   * In an executor: the records of one split, in batches of about a thousand. The same split must give the same records,
   * and each record of a file must be in exactly one split. It may be stopped early.
   */
  read?(
    file: InputFile,
    split: Split,
    context: ReadContext,
  ): AsyncIterable<readonly T[] | ColumnBatch> | Iterable<readonly T[] | ColumnBatch>;

  /** Whether `read` unpacks gzip. If not, it is given no `.gz` file, and saving refuses to make one for it. */
  unpacksGzip?: boolean;

  /**
   * Set it if the records depend on a file's bytes alone, and its `path` appears only in messages. What was made from
   * a file is then reused after the file has been moved or touched.
   */
  readsOnlyContent?: boolean;

  /**
   * For a format whose parts must agree, as on one schema: a pass over all the records, before any is written. The
   * records are kept meanwhile, so they are still computed only once.
   */
  survey?: {
    /** In an executor: what `combine` has to know of one partition. */
    summarize(batches: AsyncIterable<Written[]>): unknown;
    /** On the driver: gets the summaries in order. Each `write` finds the result in `context.surveyed`. */
    combine(summaries: unknown[]): unknown;
  };

  /** The end of each saved part's name, such as `.csv`. */
  extension?: string;

  /**
   * In an executor: the bytes of one part file, from all the batches of one partition, or of one of its folders. There may
   * be none. It must not change a chunk after yielding it. If it throws, nothing is saved, and earlier output stays.
   */
  write?: (batches: AsyncIterable<Written[]>, context: WriteContext) => AsyncIterable<Uint8Array>;

  /** On the driver, before the output is put in place: gets what the parts gave to `describePart`, and may throw. */
  checkParts?(descriptions: unknown[], context: { warn(warning: Warning): void }): void | Promise<void>;

  /**
   * On the driver, after that: for a part that needs what only the others show, such as a header for an empty one.
   * Gives an amendment, or `undefined`, for each part. `isFirst` marks the first part of each folder.
   */
  amendParts?(parts: { description: unknown; isFirst: boolean }[]): (Amendment | undefined)[];
}

/** Turns the bytes of a saved part into its final ones. */
export type Amendment = (chunks: AsyncIterable<Uint8Array>) => AsyncIterable<Uint8Array>;
