// What a bare folder or URL means. Each store is an optional peer, and is loaded only when it is named.
// They are only in `peerDependenciesMeta`: npm refuses to install if the CLI and this package both list a peer that it
// cannot find.
import { mkdir } from 'node:fs/promises';
import type { Checkpointer, StoreBackend } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';
import { refuse } from './checks.js';
import { checkpointer } from './index.js';

/** The durable store at a folder or an `s3://` URL. */
export async function durableStoreAt(location: string): Promise<StoreBackend> {
  const [, scheme, bucket, prefix] = /^([a-z][a-z0-9+.-]+):\/\/([^/]*)\/?(.*)$/is.exec(location) ?? [];
  if (scheme === undefined) return (await import('@afterglow/store-disk')).diskStore({ dir: location, durable: true });
  if (scheme.toLowerCase() !== 's3')
    throw refuse(`Checkpoints cannot go to a ${scheme}:// URL. Use a folder or an s3:// URL.`);
  return (await import('@afterglow/store-s3')).s3Store({ bucket, prefix });
}

/** The default of the option with this name. */
export async function checkpointerAt(location: string): Promise<Checkpointer> {
  const store = await durableStoreAt(location);
  if (!location.startsWith('s3://')) {
    await mkdir(location, { recursive: true }).catch((cause: Error) => {
      const message = `Cannot keep checkpoints in ${location}: ${cause.message}. Choose a folder that can be written to.`;
      throw new AfterglowError('STORE_REFUSED', message, { cause });
    });
  }
  return checkpointer(store);
}
