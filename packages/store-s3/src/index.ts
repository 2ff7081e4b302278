import type { FileSystemBackend, StoreBackend } from '@afterglow/core';
import { openS3Files } from './files.js';
import { readFilesOptions, readStoreOptions, type S3FilesOptions, type S3StoreOptions } from './settings.js';
import { openS3Store } from './store.js';

export type { S3FilesOptions, S3StoreOptions } from './settings.js';

/**
 * Makes a store that keeps blocks as objects in S3 or a compatible server. It is durable, so it can be given to
 * `checkpointer`.
 */
export function s3Store(options: S3StoreOptions): StoreBackend {
  const settings = readStoreOptions(options);
  return { name: 's3', shared: true, durable: true, location: settings.location, open: () => openS3Store(settings) };
}

/**
 * Makes a file system that reads and saves `s3://bucket/key` paths. To use client options of your own, pass
 * `fileSystems: { s3: s3Files({ client }) }` to `createContext`.
 */
export function s3Files(options: S3FilesOptions = {}): FileSystemBackend {
  const client = readFilesOptions(options);
  return { name: 's3', open: () => openS3Files(client) };
}
