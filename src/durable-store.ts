import { AfterglowError, type FileSystemBackend, type StoreBackend } from '@afterglow/core';
import { diskStore } from '@afterglow/store-disk';

/** The durable store at a folder or an `s3://` URL. */
export async function durableStoreAt(location: string): Promise<StoreBackend> {
  const [, scheme, bucket, prefix] = /^([a-z][a-z0-9+.-]+):\/\/([^/]*)\/?(.*)$/is.exec(location) ?? [];
  if (scheme === undefined) return diskStore({ dir: location, durable: true });
  if (scheme.toLowerCase() !== 's3') {
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      `Checkpoints cannot go to a ${scheme}:// URL. Use a folder or an s3:// URL.`,
    );
  }
  const { s3Store } = await import('@afterglow/store-s3');
  return s3Store({ bucket, prefix });
}

/** Loads the AWS SDK only when an `s3://` path is used. */
export const lazyS3Files: FileSystemBackend = { name: 's3', open: openS3Files };

export async function openS3Files(): Promise<Awaited<ReturnType<FileSystemBackend['open']>>> {
  return (await import('@afterglow/store-s3')).s3Files().open();
}
