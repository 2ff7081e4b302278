// Directory buckets list in no order and cannot start after a given key, so nothing here relies on either.
import type { S3 } from '@aws-sdk/client-s3';
import type { Address } from './address.js';
import { failTo } from './errors.js';
import { send } from './send.js';

export interface ListedObject {
  key: string;
  size: number;
  etag: string;
  modifiedMs: number;
}

interface Page {
  objects: ListedObject[];
  /** The start of the keys in each, ending in `/`. */
  subfolders: string[];
  isLast: boolean;
}

interface ListOptions {
  /** Whether to name the subfolders, rather than list what is in them. */
  shallow?: boolean;
  signal?: AbortSignal;
}

/** How AWS ends the name of a directory bucket, and of an access point to one. */
const DIRECTORY_BUCKET = /--xa?-s3$/;

/** Every object whose key starts with `start.Key`. */
export async function* listObjects(s3: S3, start: Address, options?: ListOptions): AsyncGenerator<ListedObject> {
  for await (const { objects } of listPages(s3, start, options)) yield* objects;
}

/** Whether a listing shows an object at exactly this key. */
export async function isListed(s3: S3, object: Address, signal?: AbortSignal): Promise<boolean> {
  for await (const { key } of listObjects(s3, object, { shallow: true, signal })) if (key === object.Key) return true;
  return false;
}

/** Not the SDK's paginator, since each page needs the deadline and the retries of `send`. */
export async function* listPages(s3: S3, start: Address, { shallow, signal }: ListOptions = {}): AsyncGenerator<Page> {
  const { Bucket, Key } = start;
  // A directory bucket lists only whole folders.
  const Prefix = DIRECTORY_BUCKET.test(Bucket) ? Key.slice(0, Key.lastIndexOf('/') + 1) : Key;
  // XML cannot hold every character that a key can.
  const query = { Bucket, Prefix, Delimiter: shallow ? '/' : undefined, EncodingType: 'url' as const };
  const usedTokens = new Set<string>();
  for (let ContinuationToken: string | undefined; ; ) {
    const page = await send('list', start, (http) => s3.listObjectsV2({ ...query, ContinuationToken }, http), {
      signal,
    });
    const decode = (key = '') => (page.EncodingType === 'url' ? decodeURIComponent(key.replaceAll('+', ' ')) : key);
    const objects = (page.Contents ?? []).map((object) => ({
      key: decode(object.Key),
      size: object.Size ?? 0,
      etag: object.ETag ?? '',
      modifiedMs: object.LastModified?.getTime() ?? 0,
    }));
    const subfolders = (page.CommonPrefixes ?? []).map((subfolder) => decode(subfolder.Prefix));
    yield {
      objects: objects.filter(({ key }) => key.startsWith(Key)),
      subfolders: subfolders.filter((key) => key.startsWith(Key) && key !== Key),
      isLast: !page.IsTruncated,
    };
    if (!page.IsTruncated) return;
    ContinuationToken = page.NextContinuationToken;
    if (!ContinuationToken || usedTokens.has(ContinuationToken)) {
      return failTo(
        'list',
        start,
      )(new Error('the server cut the listing short, and did not say where its next page starts'));
    }
    usedTokens.add(ContinuationToken);
  }
}
