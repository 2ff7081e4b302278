import type { FileInfo } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';
import type { S3 } from '@aws-sdk/client-s3';
import { type Address, below, toUrl } from './address.js';
import { statusOf } from './errors.js';
import { isListed, listPages } from './listing.js';
import { send } from './send.js';

/** The file at `object`, or `undefined` if that is a folder or nothing. */
export function statObject(s3: S3, object: Address): Promise<FileInfo | undefined> {
  return send('read', object, async (http) => {
    try {
      const { ContentLength = 0, ETag = '' } = await s3.headObject(object, http);
      return { path: toUrl(object), size: ContentLength, version: ETag };
    } catch (error) {
      // The answer to a HEAD has no body to name its error, so the status is all that there is to go by.
      const status = statusOf(error);
      if (status === 404) return undefined;
      if ((status === 400 || status === 403) && (await isFolderOrNothing(s3, object, http.abortSignal)))
        return undefined;
      throw status === 503 ? Object.assign(error as Error, { name: 'SlowDown' }) : error;
    }
  });
}

/**
 * Rights to `out/*` do not cover `out` itself, so a refused HEAD does not show that a file is there. A listing does. If
 * the credentials may list only what is below `out/`, then to them it is a folder. If not even that, this rejects.
 */
async function isFolderOrNothing(s3: S3, object: Address, signal: AbortSignal): Promise<boolean> {
  try {
    return !(await isListed(s3, object, signal));
  } catch (error) {
    if (!(error instanceof AfterglowError && error.code === 'STORE_REFUSED')) throw error;
    await listPages(s3, below(object, '/'), { shallow: true, signal }).next();
    return true;
  }
}
