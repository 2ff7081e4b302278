import { untilAborted } from '@afterglow/core/backend';
import type { S3 } from '@aws-sdk/client-s3';
import type { Address } from './address.js';
import { assemble, type SendPart } from './multipart.js';
import { deadlineToUpload, send } from './send.js';

/** S3 takes 10,000 parts and we do not know the length, so parts double every 1,000: 8 MiB to 4 GiB, 7.8 TiB in all. */
export const partSize = (index: number) => 8 * 2 ** 20 * 2 ** Math.floor(index / 1000);

/** Streams `source` into an object, which appears whole or not at all. */
export async function upload(
  s3: S3,
  target: Address,
  source: AsyncIterable<Uint8Array>,
  signal?: AbortSignal,
): Promise<void> {
  // A part that fails ends the wait for the source, which may be long in giving its next chunk.
  const partFailed = new AbortController();
  const parts = cut(untilAborted(signal ? untilAborted(source, signal) : source, partFailed.signal));
  try {
    const first = (await parts.next()).value as Part;
    if (first.last) {
      const options = { signal, runsToEnd: true, deadlineMs: deadlineToUpload(first.bytes.length) };
      await send('write', target, (http) => s3.putObject({ ...target, Body: first.bytes }, http), options);
    } else {
      await assemble(s3, target, senders(s3, first, parts, partFailed), signal);
    }
  } finally {
    await parts.return();
  }
}

interface Part {
  bytes: Buffer;
  last: boolean;
}

async function* senders(
  s3: S3,
  first: Part,
  rest: AsyncIterable<Part>,
  partFailed: AbortController,
): AsyncGenerator<SendPart> {
  const sender =
    ({ bytes }: Part): SendPart =>
    async (part, signal) => {
      const options = { signal, deadlineMs: deadlineToUpload(bytes.length) };
      try {
        return await send('write', part, (http) => s3.uploadPart({ ...part, Body: bytes }, http), options);
      } catch (error) {
        partFailed.abort(error);
        throw error;
      }
    };
  yield sender(first);
  for await (const part of rest) yield sender(part);
}

/** Always ends with a part marked `last`, which is empty only if the source is. */
async function* cut(source: AsyncIterable<Uint8Array>): AsyncGenerator<Part, void> {
  let held: Uint8Array[] = [];
  let heldBytes = 0;
  let index = 0;
  const take = () => {
    const bytes = Buffer.concat(held, heldBytes);
    held = [];
    heldBytes = 0;
    index++;
    return bytes;
  };
  for await (const chunk of source) {
    for (let offset = 0; offset < chunk.length; ) {
      if (heldBytes === partSize(index)) yield { bytes: take(), last: false };
      const piece = chunk.subarray(offset, offset + partSize(index) - heldBytes);
      held.push(piece);
      heldBytes += piece.length;
      offset += piece.length;
    }
  }
  yield { bytes: take(), last: true };
}
