import type { S3 } from '@aws-sdk/client-s3';
import type { Address } from './address.js';
import { failTo } from './errors.js';

export interface ListedObject {
  key: string;
  size: number;
  etag: string;
  modifiedMs: number;
}

const LAST_CHARACTER = '\u{10ffff}';

/**
 * Every object whose key starts with `start.Key`, page by page. `unwanted` may name a folder that holds
 * a key. That key is left out, and a listing that has got into such a folder jumps to its end.
 */
export async function* listObjects(
  s3: S3,
  start: Address,
  unwanted?: (key: string) => string | undefined,
): AsyncGenerator<ListedObject> {
  let from: { ContinuationToken?: string; StartAfter?: string } = {};
  for (;;) {
    // XML cannot hold every character that a key can.
    const page = await s3
      .listObjectsV2({ Bucket: start.Bucket, Prefix: start.Key, EncodingType: 'url', ...from })
      .catch(failTo('list', start));
    let jumpTo: string | undefined;
    for (const { Key = '', Size = 0, ETag = '', LastModified } of page.Contents ?? []) {
      const key = page.EncodingType === 'url' ? decodeURIComponent(Key.replaceAll('+', ' ')) : Key;
      const folder = unwanted?.(key);
      jumpTo = folder && !key.startsWith(folder + LAST_CHARACTER) ? folder + LAST_CHARACTER : undefined;
      if (!folder) yield { key, size: Size, etag: ETag, modifiedMs: LastModified?.getTime() ?? 0 };
    }
    if (!page.IsTruncated) return;
    if (!page.NextContinuationToken) failTo('list', start)(new Error('the server gave no way to the next page'));
    from = jumpTo ? { StartAfter: jumpTo } : { ContinuationToken: page.NextContinuationToken };
  }
}
