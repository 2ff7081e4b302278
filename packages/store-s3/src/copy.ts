import type { S3 } from '@aws-sdk/client-s3';
import type { Address } from './address.js';
import { assemble, type SendPart } from './multipart.js';
import { send } from './send.js';

/** Far below the 5 GiB that one request may copy, so that each is answered well within the timeout. */
const COPY_PART_BYTES = 128 * 2 ** 20;
const MAX_PARTS = 10_000;

/** Copies an object of `size` bytes on the server. */
export async function copy(s3: S3, source: Address, size: number, target: Address): Promise<void> {
  const CopySource = `${source.Bucket}/${source.Key.split('/').map(encodeURIComponent).join('/')}`;
  if (size <= COPY_PART_BYTES) {
    await send('write', target, (http) => s3.copyObject({ ...target, CopySource }, http));
    return;
  }
  const step = Math.max(COPY_PART_BYTES, Math.ceil(size / MAX_PARTS));
  const parts: SendPart[] = [];
  for (let start = 0; start < size; start += step) {
    const CopySourceRange = `bytes=${start}-${Math.min(start + step, size) - 1}`;
    parts.push(async (part, signal) => {
      const range = { ...part, CopySource, CopySourceRange };
      return (await send('write', target, (http) => s3.uploadPartCopy(range, http), { signal })).CopyPartResult;
    });
  }
  await assemble(s3, target, parts);
}
