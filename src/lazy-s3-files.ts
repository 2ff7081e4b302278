import type { FileSystemBackend } from '@afterglow/core';

/** Loads the AWS SDK only when an `s3://` path is used. */
export const lazyS3Files: FileSystemBackend = {
  name: 's3',
  open: async () => (await import('@afterglow/store-s3')).s3Files().open(),
};
