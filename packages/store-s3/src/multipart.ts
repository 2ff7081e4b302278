// Not `Upload` from @aws-sdk/lib-storage. Its `abort()` rejects before it has cleaned up and cancels no request, so the
// object can still appear. Its parts have one size, which caps a stream of unknown length, and it cannot copy parts.
import { forEachLimited } from '@afterglow/core/backend';
import type { CompletedPart, S3 } from '@aws-sdk/client-s3';
import type { Address } from './address.js';
import { withDeadline } from './deadline.js';
import { send } from './send.js';

const PARTS_IN_FLIGHT = 4;
/** Shorter than the time that a cancelled task gets to stop, so that the abort is still sent. */
const CANCEL_GRACE_MS = 1000;
const ABORT_DEADLINE_MS = 5000;

/** Sends one part, and resolves to what S3 said of it. */
export type SendPart = (
  part: Address & { UploadId: string; PartNumber: number; ChecksumAlgorithm?: 'CRC32' },
  signal: AbortSignal,
) => Promise<CompletedPart | undefined>;

/** Makes an object out of `parts`. On any failure the upload is aborted, and the object stays as it was. */
export async function assemble(
  s3: S3,
  target: Address,
  parts: AsyncIterable<SendPart> | Iterable<SendPart>,
  signal?: AbortSignal,
): Promise<void> {
  const checksums = (await s3.config.requestChecksumCalculation()) === 'WHEN_SUPPORTED';
  const ChecksumAlgorithm = checksums ? 'CRC32' : undefined;
  // Neither the first request nor the last is cancelled: we would not know whether it had taken effect.
  const toEnd = { signal, runsToEnd: true };
  const create = { ...target, ChecksumAlgorithm } as const;
  const { UploadId = '' } = await send('write', target, (http) => s3.createMultipartUpload(create, http), toEnd);
  const upload = { ...target, UploadId };
  const Parts: CompletedPart[] = [];
  // A part that the server is still writing may outlive the abort, and be billed. So parts under way are left to end.
  const cutOff = new AbortController();
  const cutOffSoon = () => setTimeout(() => cutOff.abort(signal?.reason), CANCEL_GRACE_MS).unref();
  signal?.addEventListener('abort', cutOffSoon);
  try {
    await forEachLimited(parts, PARTS_IN_FLIGHT, async (sendPart, index) => {
      signal?.throwIfAborted();
      const PartNumber = index + 1;
      const sent = await sendPart({ ...upload, PartNumber, ChecksumAlgorithm }, cutOff.signal);
      Parts[index] = { PartNumber, ETag: sent?.ETag, ChecksumCRC32: checksums ? sent?.ChecksumCRC32 : undefined };
    });
    const complete = { ...upload, MultipartUpload: { Parts } };
    await send('write', target, (http) => s3.completeMultipartUpload(complete, http), toEnd);
  } catch (error) {
    // The first error is the one to report. Parts that stay behind are invisible, and left to a lifecycle rule.
    const abort = (abortSignal: AbortSignal) => s3.abortMultipartUpload(upload, { abortSignal });
    await withDeadline(ABORT_DEADLINE_MS, abort).catch(() => {});
    throw error;
  } finally {
    signal?.removeEventListener('abort', cutOffSoon);
  }
}
