import type { Warning } from '../support/errors.js';
import type { FileInfo } from './file-system.js';

/** A range of bytes in a file. */
export interface ByteRange {
  /** The offset of the first byte, from 0. */
  start: number;
  /** The offset just after the last byte. */
  end: number;
}

/**
 * A file that a format reads, on whichever file system it is. Reading throws `INPUT_CHANGED` if the file has changed
 * since it was listed.
 */
export interface InputFile extends FileInfo {
  /** The fields that Afterglow adds to this file's records, from the names of `field=value` folders. */
  readonly folderFields?: readonly string[];
  /**
   * Streams the bytes from `start` up to `end`, or by default the whole file. A range that goes past the end is cut
   * short. The reader may keep the chunks.
   */
  read(start?: number, end?: number): AsyncIterable<Uint8Array>;
  /** Reads the bytes from `start` up to `end`, or by default the whole file, into one buffer. */
  bytes(start?: number, end?: number): Promise<Buffer>;
}

/** A batch of records that is given as one array for each field, instead of one object for each record. */
export interface ColumnBatch {
  /** The number of records. */
  length: number;
  /** The values of each field, by its name. Each is an array or a typed array with `length` items. */
  columns: Record<string, ArrayLike<unknown>>;
}

/** What Afterglow offers a format while it reads. */
export interface ReadContext {
  /**
   * The only fields that the job uses, or `undefined` if it may use any. A format may leave the other fields out, or
   * ignore this. Either way it must give the same number of records. A format that builds on another must not pass this
   * on, unless it gives that format's records unchanged.
   */
  readonly fields: readonly string[] | undefined;
  /** Shows a warning to the user. Each code is shown only once for a file. */
  warn(warning: Warning): void;
  /**
   * Reports records that cannot be read, each with its `text` and a `message`. `line` is the record's line, or its
   * number, from the start of the file. If the user has passed `onBadRecord`, it resolves, and the format should skip
   * the records. Otherwise it rejects, and the job fails with `BAD_RECORD`.
   */
  reportBadRecords(records: { line: number; text: string; message: string }[]): Promise<void>;
}

/** What Afterglow offers a format while it writes a part, which is one file of the output. */
export interface WriteContext {
  /** Passes something about this part, such as its columns, to `checkParts` and `amendParts`. */
  describePart(description: unknown): void;
  /**
   * The fields that the option `partitionBy` has taken out of the records. A format that was given a list of columns
   * should leave these out.
   */
  readonly partitionBy?: readonly string[];
  /** What `survey.combine` returned, if the format has a `survey`. */
  readonly surveyed?: unknown;
  /**
   * About how much memory `write` may fill with records before it yields their bytes. It depends on the executor's
   * memory budget.
   */
  readonly memoryBytes?: number;
}

/**
 * Says how to read records of type `T` from files, and how to save records of type `Written`. Pass one to `sc.read` or
 * `rdd.save`.
 *
 * A split is the part of a file that becomes one partition. It is a range of bytes, with any further data that the
 * format needs. A part is one file of saved output.
 *
 * A format is copied for the executors when it is passed, as a function is. If its code or the values that it uses
 * change, what was made with it is not reused.
 */
export interface FileFormat<T = unknown, Written = T, Split extends ByteRange = ByteRange> {
  /** A short name for the format, for messages. */
  name: string;

  /**
   * Cuts a file into splits, on the driver. `ranges` is a suggestion, which covers the file in even pieces. It may
   * return those, or read the file and return any number of others. Without this method, each file is one split.
   */
  split?(file: InputFile, ranges: ByteRange[]): Split[] | Promise<Split[]>;

  /**
   * An extra pass for a format in which a split depends on everything before it, as with quotes in CSV. It runs on
   * every core, before `read`.
   */
  scan?: {
    /** Returns what `next` needs to know about a split. It runs in an executor, for each split except a file's last. */
    summarize(file: InputFile, split: Split, context: ReadContext): unknown;
    /**
     * Returns the completed `split`, given the completed split before it and that one's summary. It runs on the driver,
     * for the splits in order.
     */
    next(previous: Split, summary: unknown, split: Split): Split;
  };

  /**
   * Reads the records of one split, in batches of about a thousand. It runs in an executor, and may be stopped early.
   * The same split must always give the same records, and each record of a file must be in exactly one split.
   */
  read?(
    file: InputFile,
    split: Split,
    context: ReadContext,
  ): AsyncIterable<readonly T[] | ColumnBatch> | Iterable<readonly T[] | ColumnBatch>;

  /** Whether `read` unpacks gzip. If it does not, it is never given a `.gz` file, and saving refuses to make one. */
  unpacksGzip?: boolean;

  /**
   * Set this if the records depend only on a file's bytes, and its `path` appears only in messages. What was made from
   * a file is then reused even after the file has been moved or touched.
   */
  readsOnlyContent?: boolean;

  /**
   * An extra pass over all the records before any is written, for a format whose parts must agree, for example on a
   * schema. The records are stored in the meantime, so they are still computed only once.
   */
  survey?: {
    /** Returns what `combine` needs to know about one partition. It runs in an executor. */
    summarize(batches: AsyncIterable<Written[]>): unknown;
    /**
     * Combines the summaries, which it gets in order, on the driver. Each `write` finds the result in
     * `context.surveyed`.
     */
    combine(summaries: unknown[]): unknown;
  };

  /** The ending of each saved part's name, such as `.csv`. */
  extension?: string;

  /**
   * Yields the bytes of one part, in an executor. It gets all the batches of one partition, or with `partitionBy` those
   * that go to one folder. There may be no batches. It must not change a chunk after yielding it. If it throws, nothing
   * is saved, and earlier output stays.
   */
  write?: (batches: AsyncIterable<Written[]>, context: WriteContext) => AsyncIterable<Uint8Array>;

  /**
   * Checks what the parts passed to `describePart`, on the driver, before the output is put in place. It may `warn`, or
   * throw to fail the job.
   */
  checkParts?(descriptions: unknown[], context: { warn(warning: Warning): void }): void | Promise<void>;

  /**
   * Changes parts that need something that only the other parts show, such as a header for an empty part. It runs on
   * the driver after `checkParts`, and returns an amendment or `undefined` for each part. `description` is what the
   * part passed to `describePart`, and `isFirst` marks the first part of each folder.
   */
  amendParts?(parts: { description: unknown; isFirst: boolean }[]): (Amendment | undefined)[];
}

/** A function that turns the bytes of a saved part into its final bytes. */
export type Amendment = (chunks: AsyncIterable<Uint8Array>) => AsyncIterable<Uint8Array>;
