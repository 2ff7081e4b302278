/** A file as it was when it was listed. Plain JSON. */
export interface FileInfo {
  /** An absolute path, or a URL such as `s3://bucket/logs/a b.txt` with nothing escaped. */
  path: string;
  size: number;
  /** Changes whenever the content does: a modification time or an ETag. */
  version: string;
}

/** Input and output under one URL scheme. Folders in paths are separated by `/`. */
export interface FileSystem {
  /** Whether files with equal versions have equal content wherever they lie, as with ETags. If so, their paths do not count for reuse. */
  versionIsDigest?: boolean;
  /** The file at exactly `path`, or `undefined` if that is a folder or nothing. */
  stat(path: string): Promise<FileInfo | undefined>;
  /**
   * Every file below `folder`, at any depth and in any order; nothing if there is no such folder.
   * `enter` is given a subfolder's path relative to `folder`. If it says no, that subfolder may be skipped.
   */
  list(folder: string, enter?: (subfolder: string) => boolean): AsyncIterable<FileInfo>;
  /**
   * The bytes from `start` up to `end`, where `start < end <= file.size`. Throws `INPUT_CHANGED` if the
   * file is gone or no longer at `file.version`. A reader may stop early, and may keep the chunks.
   */
  read(file: FileInfo, start: number, end: number, options?: { signal?: AbortSignal }): AsyncIterable<Uint8Array>;
  /** Prepares to replace `folder`, leaving it as it is for now. */
  beginOutput(folder: string): Promise<Output>;
  /**
   * Writes a file that is visible to no reader of the output's folder. It may be empty. If `chunks` throws, rejects.
   * Executors call this, with an `output` that the driver began and will commit.
   * If `stat` finds it at `staging/name`, a format can amend it, as CSV does for its headers.
   */
  writeOutput(output: Output, name: string, chunks: AsyncIterable<Uint8Array>): Promise<void>;
  /**
   * Makes the folder hold just `files`, each under its `name`, and discards the rest of what was written.
   * The last file marks success: its old copy is the first thing to go, and the new one the last to appear.
   */
  commitOutput(output: Output, files: StagedFile[]): Promise<void>;
  /**
   * For `overwrite: 'partitions'`. Like `commitOutput`, but it replaces only the marker, and the subfolders that
   * directly hold one of `files`. All else in the folder stays, also what other jobs are writing there.
   */
  commitFolders?(output: Output, files: StagedFile[]): Promise<void>;
  /** For `single`. Like `beginOutput`, for the file at `path`, which is then the output's `folder`. */
  beginFile?(path: string): Promise<Output>;
  /** For `single`. Puts the file that was `written` at that path in one step, and discards the rest of what was written. */
  commitFile?(output: Output, written: string): Promise<void>;
  /** Discards what was written. */
  abortOutput(output: Output): Promise<void>;
  close(): Promise<void>;
}

/**
 * Output in the making. Plain JSON. The name of `staging` starts with `_` or `.`, so that readers skip it.
 * It may lie inside `folder`, and `list` may give its files. No two outputs have the same one.
 */
export interface Output {
  folder: string;
  staging: string;
}

export interface StagedFile {
  /** The name that `writeOutput` was given. */
  written: string;
  /** Its path below the output's folder, such as `part-00000.csv` or `day=1/part-00000.csv`. */
  name: string;
}

export interface FileSystemBackend {
  name: string;
  /** Travels to executors like any other function. It is called on first use. */
  open(): FileSystem | Promise<FileSystem>;
}
