import type { FileInfo, FileSystem } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';
import type { S3, S3ClientConfig } from '@aws-sdk/client-s3';
import { below, parseFolder, parseUrl, toUrl } from './address.js';
import { createClient } from './client.js';
import { download } from './download.js';
import { failTo, statusOf } from './errors.js';
import { listObjects } from './listing.js';
import { abortOutput, beginOutput, commitOutput, STAGING_NAME } from './output.js';
import { upload } from './upload.js';

/** How consoles and Hadoop stand an object in for a folder. */
const FOLDER_MARKER = /(\/|_\$folder\$)$/;

export function openS3Files(client: S3ClientConfig): FileSystem {
  const s3 = createClient(client);
  return {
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
    abortOutput: (output) => abortOutput(s3, output),
    close: async () => s3.destroy(),
  };
}

async function stat(s3: S3, path: string): Promise<FileInfo | undefined> {
  const object = parseUrl(path);
  if (object.Key === '' || FOLDER_MARKER.test(object.Key)) return undefined;
  const head = await s3
    .headObject(object)
    .catch((error) => (statusOf(error) === 404 ? undefined : failTo('read', object)(error)));
  return head && { path: toUrl(object), size: head.ContentLength ?? 0, version: head.ETag ?? '' };
}

async function* list(s3: S3, url: string, enter?: (subfolder: string) => boolean): AsyncGenerator<FileInfo> {
  const folder = parseFolder(url);
  /** The outermost folder on the way to `key` that is not to be entered. */
  const unwanted = (key: string) => {
    const names = key.slice(folder.Key.length).split('/');
    for (let depth = 1; depth < names.length; depth++) {
      const subfolder = names.slice(0, depth).join('/');
      if (STAGING_NAME.test(names[depth - 1]) || (enter && !enter(subfolder))) return `${folder.Key}${subfolder}/`;
    }
    return undefined;
  };
  for await (const { key, size, etag } of listObjects(s3, folder, unwanted)) {
    if (!FOLDER_MARKER.test(key)) yield { path: toUrl({ Bucket: folder.Bucket, Key: key }), size, version: etag };
  }
}
