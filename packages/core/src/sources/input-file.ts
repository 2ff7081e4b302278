import type { InputFile } from '../contracts/file-format.js';
import type { FileInfo, FileSystem } from '../contracts/file-system.js';
import { arrayFrom, streamOf } from '../support/async.js';
import { checkInteger } from '../support/check.js';

/** A listed file, as a format sees it. */
export function inputFile(file: FileInfo, fileSystem: FileSystem, signal?: AbortSignal): InputFile {
  const read = (start = 0, end = file.size): AsyncIterable<Uint8Array> => {
    const from = checkInteger('The start of a range of bytes', start);
    const to = Math.min(file.size, checkInteger('The end of a range of bytes', end));
    return from < to ? fileSystem.read(file, from, to, { signal }) : streamOf([]);
  };
  return { ...file, read, bytes: async (start, end) => Buffer.concat(await arrayFrom(read(start, end))) };
}
