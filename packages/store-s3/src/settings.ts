import { AfterglowError, checkOptions } from '@afterglow/core/backend';
import type { S3ClientConfig } from '@aws-sdk/client-s3';
import { isBucketName } from './address.js';

export interface S3FilesOptions {
  /** The AWS SDK's own options, such as `region`, `endpoint`, `credentials` and `forcePathStyle`. */
  client?: S3ClientConfig;
}

export interface S3StoreOptions extends S3FilesOptions {
  /** The name of a bucket that exists. */
  bucket: string;
  /** The folder in the bucket that holds the blocks. By default, the bucket itself. */
  prefix?: string;
}

/** Checked options. Plain data, because it travels to executors. */
export interface StoreSettings {
  bucket: string;
  /** Empty, or ends in `/`. */
  root: string;
  client: S3ClientConfig;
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
  return { bucket, root, client: readClient('s3Store', client), location: `s3://${bucket}${folder && `/${folder}`}` };
}

export function readFilesOptions(options: S3FilesOptions): S3ClientConfig {
  return readClient('s3Files', checkOptions('s3Files', options, ['client']).client);
}

function readClient(owner: string, client: S3ClientConfig = {}): S3ClientConfig {
  if (typeof client !== 'object' || client === null || Array.isArray(client) || 'send' in client) {
    throw refuse(
      `${owner}'s client must be the options of an S3Client, such as { region }, and not a client. ` +
        'Each executor makes its own.',
    );
  }
  const { endpoint } = client;
  if (typeof endpoint === 'string' && !(/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint))) {
    throw refuse(`${owner}'s client.endpoint must be a URL such as 'http://127.0.0.1:9000'.`);
  }
  return { ...client };
}
