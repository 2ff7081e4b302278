/** Describes a file as it was when it was listed. It is plain JSON. */
export interface FileInfo {
  /** An absolute path, or a URL such as `s3://bucket/logs/a b.txt` with nothing escaped. */
  path: string;
  /** The size of the file, in bytes. */
  size: number;
  /** Text that changes whenever the content does, such as a modification time or an ETag. */
  version: string;
}

/** An open file system, which reads and saves the files under one URL scheme. Folders in paths are separated by `/`. */
export interface FileSystem {
  /**
   * Whether files with equal versions have equal content wherever they are, as with ETags. If so, what was made from a
   * file is reused even after the file has moved.
   */
  versionIsDigest?: boolean;
  /** Describes the file at exactly `path`. It resolves to `undefined` if that is a folder or does not exist. */
  stat(path: string): Promise<FileInfo | undefined>;
  /**
   * Lists every file below `folder`, at any depth and in any order. It lists nothing if there is no such folder.
   * `enter` takes a subfolder's path relative to `folder`. If it returns false, that subfolder may be skipped.
   */
  list(folder: string, enter?: (subfolder: string) => boolean): AsyncIterable<FileInfo>;
  /**
   * Streams the bytes from `start` up to `end`, where `start < end <= file.size`. It throws `INPUT_CHANGED` if the file
   * is gone or is no longer at `file.version`. A reader may stop early, and may keep the chunks. `signal` cancels the
   * read.
   */
  read(file: FileInfo, start: number, end: number, options?: { signal?: AbortSignal }): AsyncIterable<Uint8Array>;
  /** Prepares to replace `folder`, leaving it as it is for now. */
  beginOutput(folder: string): Promise<Output>;
  /**
   * Writes a file that readers of the output's folder cannot see yet. The file may be empty. If `chunks` throws, it
   * rejects. Executors call this, with an `output` that the driver began and will commit. If `stat` finds the file at
   * `staging/name`, a format can amend it, as CSV does for its headers.
   */
  writeOutput(output: Output, name: string, chunks: AsyncIterable<Uint8Array>): Promise<void>;
  /**
   * Makes the folder hold only `files`, each under its `name`, and discards the rest of what was written. The last of
   * the files marks success: its old copy must be the first thing to go, and its new copy the last to appear.
   */
  commitOutput(output: Output, files: StagedFile[]): Promise<void>;
  /**
   * Commits for `overwrite: 'partitions'`. It keeps the promises of `commitOutput`, but replaces only the success
   * marker and the subfolders that directly hold one of `files`. Everything else in the folder stays, including what
   * other jobs are writing there.
   */
  commitFolders?(output: Output, files: StagedFile[]): Promise<void>;
  /**
   * Prepares to replace the one file at `path`, for the option `single`, leaving it as it is for now. The output's
   * `folder` is that path.
   */
  beginFile?(path: string): Promise<Output>;
  /**
   * Commits for the option `single`. It puts the file named `written` at the output's path in one step, and discards
   * the rest of what was written.
   */
  commitFile?(output: Output, written: string): Promise<void>;
  /** Discards what was written for this output. */
  abortOutput(output: Output): Promise<void>;
  /** Releases connections and files. */
  close(): Promise<void>;
}

/** Describes output that is being written and is not yet committed. It is plain JSON. */
export interface Output {
  /** The folder that the output will replace. */
  folder: string;
  /**
   * Where the files are written until the commit. Its name starts with `_` or `.`, so that readers skip it. It may be
   * inside `folder`, and `list` may give its files. No two outputs have the same one.
   */
  staging: string;
}

/** A file that has been written, and the name that it gets when the output is committed. */
export interface StagedFile {
  /** The name that `writeOutput` was given. */
  written: string;
  /** Its path below the output's folder, such as `part-00000.csv` or `day=1/part-00000.csv`. */
  name: string;
}

/** Describes a file system and how to open it, for the option `fileSystems`. */
export interface FileSystemBackend {
  /** A short name for the file system, for messages. */
  name: string;
  /** Opens the file system when it is first used. It is copied to the executors like any other function. */
  open(): FileSystem | Promise<FileSystem>;
}
