import { AfterglowError, type StoreBackend } from '@afterglow/core';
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
