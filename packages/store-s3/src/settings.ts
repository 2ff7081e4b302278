import { AfterglowError, checkOptions } from '@afterglow/core/backend';
import type { S3ClientConfig } from '@aws-sdk/client-s3';
import { isBucketName } from './address.js';
import { type ClientOption, readClientOption } from './client-options.js';

/** The options of `s3Files`. */
export interface S3FilesOptions {
  /**
   * The options of the AWS SDK's client, such as `region`, `endpoint`, `credentials` and `forcePathStyle`. By default,
   * the SDK reads its usual environment. You can also give a function that returns the options. It is called wherever
   * the store opens, so it can make what cannot be copied to executors, such as an HTTP agent.
   */
  client?: S3ClientConfig | (() => S3ClientConfig | Promise<S3ClientConfig>);
}

/** The options of `s3Store`. */
export interface S3StoreOptions extends S3FilesOptions {
  /** The name of a bucket that already exists, without `s3://`. */
  bucket: string;
  /** The folder in the bucket that holds the blocks. By default, they go at the top of the bucket. */
  prefix?: string;
}

/** Checked options, which travel to executors. */
export interface StoreSettings {
  bucket: string;
  /** Empty, or ends in `/`. */
  root: string;
  client: ClientOption;
  location: string;
}

/** S3 allows keys of 1,024 bytes, and a block's key may take 512. */
const MAX_ROOT_BYTES = 512;

const refuse = (message: string) => new AfterglowError('INVALID_ARGUMENT', message);

export function readStoreOptions(options: S3StoreOptions): StoreSettings {
  const { bucket, prefix = '', client } = checkOptions('s3Store', options, ['bucket', 'prefix', 'client']);
  if (!isBucketName(bucket)) {
    throw refuse("s3Store's bucket must be a bare name such as 'jobs', with no s3://. Give a folder as prefix.");
  }
  if (typeof prefix !== 'string') throw refuse("s3Store's prefix must be text, such as 'checkpoints'.");
  const folder = prefix.replace(/^\/+|\/+$/g, '');
  const root = folder && `${folder}/`;
  if (/(^|\/)\.{0,2}\//.test(root) || Buffer.byteLength(root) > MAX_ROOT_BYTES) {
    throw refuse(`s3Store's prefix must be under ${MAX_ROOT_BYTES} bytes, with no empty, "." or ".." folder in it.`);
  }
  return {
    bucket,
    root,
    client: readClientOption('s3Store', client),
    location: `s3://${bucket}${folder && `/${folder}`}`,
  };
}

export function readFilesOptions(options: S3FilesOptions): ClientOption {
  return readClientOption('s3Files', checkOptions('s3Files', options, ['client']).client);
}
