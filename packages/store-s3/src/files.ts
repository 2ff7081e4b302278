import type { FileInfo, FileSystem } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';
import type { S3, S3ClientConfig } from '@aws-sdk/client-s3';
import { below, parseFolder, parseUrl, toUrl } from './address.js';
import { createClient } from './client.js';
import { type ClientOption, resolveClientOption } from './client-options.js';
import { download } from './download.js';
import {
  abortOutput,
  beginFile,
  beginOutput,
  commitFile,
  commitFolders,
  commitOutput,
  isUnfinishedFlag,
  STAGING_NAME,
} from './output.js';
import { statObject } from './stat.js';
import { upload } from './upload.js';
import { walk } from './walk.js';

/** The names of the empty objects that consoles and Hadoop create to mark a folder. */
const FOLDER_MARKER = /(\/|_\$folder\$)$/;

/** With plain options it gives the file system itself, and not a promise. */
export function openS3Files(client: ClientOption): FileSystem | Promise<FileSystem> {
  return typeof client === 'function' ? resolveClientOption('s3Files', client).then(filesOn) : filesOn(client);
}

function filesOn(config: S3ClientConfig): FileSystem {
  const s3 = createClient(config);
  return {
    versionIsDigest: true,
    stat: (path) => stat(s3, path),
    list: (folder, enter) => list(s3, folder, enter),
    async *read({ path, version }, start, end, options) {
      const changed = () =>
        new AfterglowError(
          'INPUT_CHANGED',
          `${path} was changed or deleted after it was listed. Unpersist what was made from it, and run the job again.`,
        );
      yield* download(s3, { object: parseUrl(path), etag: version, start, end, changed, signal: options?.signal });
    },
    beginOutput: async (folder) => beginOutput(folder),
    writeOutput: async (output, name, chunks) => upload(s3, below(parseFolder(output.staging), name), chunks),
    commitOutput: (output, files) => commitOutput(s3, output, files),
    commitFolders: (output, files) => commitFolders(s3, output, files),
    beginFile: async (path) => beginFile(path),
    commitFile: (output, written) => commitFile(s3, output, written),
    abortOutput: (output) => abortOutput(s3, output),
    close: async () => s3.destroy(),
  };
}

async function stat(s3: S3, path: string): Promise<FileInfo | undefined> {
  const object = parseUrl(path);
  return object.Key === '' || FOLDER_MARKER.test(object.Key) ? undefined : statObject(s3, object);
}

async function* list(s3: S3, url: string, enter?: (subfolder: string) => boolean): AsyncGenerator<FileInfo> {
  const folder = parseFolder(url);
  const mayEnterFoldersOf = (key: string) => {
    const names = key.slice(folder.Key.length).split('/').slice(0, -1);
    return names.every(
      (name, last) => !STAGING_NAME.test(name) && (enter?.(names.slice(0, last + 1).join('/')) ?? true),
    );
  };
  for await (const { key, size, etag } of walk(s3, folder, mayEnterFoldersOf)) {
    if (!FOLDER_MARKER.test(key) && !isUnfinishedFlag(key))
      yield { path: toUrl({ Bucket: folder.Bucket, Key: key }), size, version: etag };
  }
}
