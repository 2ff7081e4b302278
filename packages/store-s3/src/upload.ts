import { untilAborted } from '@afterglow/core/backend';
import type { S3 } from '@aws-sdk/client-s3';
import type { Address } from './address.js';
import { failTo } from './errors.js';
import { assemble, type SendPart } from './multipart.js';

/** S3 takes 10,000 parts and we do not know the length, so parts double every 1,000: 8 MiB to 4 GiB, 7.8 TiB in all. */
export const partSize = (index: number) => 8 * 2 ** 20 * 2 ** Math.floor(index / 1000);

/** Streams `source` into an object, which appears whole or not at all. */
export async function upload(
  s3: S3,
  target: Address,
  source: AsyncIterable<Uint8Array>,
  signal?: AbortSignal,
): Promise<void> {
  const parts = cut(signal ? untilAborted(source, signal) : source);
  try {
    const first = (await parts.next()).value as Part;
    if (first.last) {
      signal?.throwIfAborted();
      await s3.putObject({ ...target, Body: first.bytes }).catch(failTo('write', target));
    } else {
      await assemble(s3, target, senders(s3, first, parts), signal);
    }
  } finally {
    await parts.return();
  }
}

interface Part {
  bytes: Buffer;
  last: boolean;
}

async function* senders(s3: S3, first: Part, rest: AsyncIterable<Part>): AsyncGenerator<SendPart> {
  const sender =
    ({ bytes }: Part): SendPart =>
    (part, abortSignal) =>
      s3.uploadPart({ ...part, Body: bytes }, { abortSignal });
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
