import type { InputFile } from '../contracts/file-format.js';
import type { FileInfo, FileSystem } from '../contracts/file-system.js';
import type { FolderField } from '../files/partition-folders.js';
import { arrayFrom, ignore, streamOf } from '../support/async.js';
import { checkInteger } from '../support/check.js';

/** A listed file, as a format sees it. `close` ends the streams that the format has left open, without waiting. */
export function openInputFile(
  info: FileInfo,
  fileSystem: Pick<FileSystem, 'read'>,
  signal?: AbortSignal,
  folderFields: FolderField[] = [],
): { file: InputFile; close(): void } {
  const opened: AsyncIterator<Uint8Array>[] = [];
  const range = (start = 0, end = info.size): AsyncIterable<Uint8Array> => {
    const from = checkInteger('The start of a range of bytes', start);
    const to = Math.min(info.size, checkInteger('The end of a range of bytes', end));
    return from < to ? fileSystem.read(info, from, to, { signal }) : streamOf([]);
  };
  const file: InputFile = {
    path: info.path,
    size: info.size,
    version: info.version,
    folderFields: folderFields.map(([name]) => name),
    read: (start, end) => ({
      [Symbol.asyncIterator]() {
        const chunks = range(start, end)[Symbol.asyncIterator]();
        opened.push(chunks);
        return chunks;
      },
    }),
    bytes: async (start, end) => Buffer.concat(await arrayFrom(range(start, end))),
  };
  const close = (): void => {
    for (const chunks of opened.splice(0)) Promise.resolve(chunks.return?.()).catch(ignore);
  };
  return { file, close };
}
