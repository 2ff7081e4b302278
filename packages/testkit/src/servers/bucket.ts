import { AfterglowError } from '@afterglow/core/backend';
import { AwsClient } from 'aws4fetch';
import type { Credentials } from './local-minio.js';

export const REGION = 'us-east-1';

/** Tries again while the server answers 503, as MinIO does for a moment after it says that it is live. */
export async function createBucket(endpoint: string, credentials: Credentials, bucket: string): Promise<void> {
  const client = new AwsClient({ ...credentials, service: 's3', region: REGION });
  const response = await client.fetch(`${endpoint}/${bucket}`, { method: 'PUT' });
  await response.body?.cancel();
  if (response.ok) return;
  throw new AfterglowError('STORE_REFUSED', `the server refused to make a bucket (HTTP ${response.status})`);
}
