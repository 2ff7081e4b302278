import { AfterglowError } from '@afterglow/core/backend';

/** An object, or the start of some objects' keys, spelled as the SDK wants it. */
export interface Address {
  Bucket: string;
  Key: string;
}

export const toUrl = ({ Bucket, Key }: Address) => `s3://${Bucket}/${Key}`;

/** Looser than AWS's rule, as old buckets and other servers are. */
export function isBucketName(name: unknown): name is string {
  return typeof name === 'string' && /^[a-z0-9][\w.-]{1,254}$/i.test(name);
}

/** Nothing in the URL is escaped: `%`, `?` and `#` belong to the key. */
export function parseUrl(url: string): Address {
  const [, Bucket, Key = ''] = /^s3:\/\/([^/]*)(?:\/(.*))?$/is.exec(url) ?? [];
  if (isBucketName(Bucket)) return { Bucket, Key };
  // The path is not shown, as the habit of writing s3://key:secret@bucket would put a secret in the message.
  throw new AfterglowError(
    'INVALID_ARGUMENT',
    'An S3 path must look like s3://bucket/key. Give credentials and endpoints to s3Files({ client }).',
  );
}

/** The start of the keys below `url`: empty, or ending in `/`. */
export function parseFolder(url: string): Address {
  const { Bucket, Key } = parseUrl(url);
  return { Bucket, Key: Key === '' || Key.endsWith('/') ? Key : `${Key}/` };
}

export const below = ({ Bucket, Key }: Address, name: string): Address => ({ Bucket, Key: Key + name });
