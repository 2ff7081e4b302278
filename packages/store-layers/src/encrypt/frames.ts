// An encrypted block is a header and frames of one size, which end with a shorter one.
// docs/stored-formats.md has the bytes.
import type { Input } from '../input.js';
import { type BlockCipher, FRAME_BYTES, SEALED_BYTES } from './cipher.js';
import { cipherFor, HEADER_BYTES, newHeader } from './header.js';
import type { Key } from './keys.js';

/** Of plain bytes, from `start` up to `end`. */
export interface Range {
  start: number;
  end: number;
}

const EVERYTHING: Range = { start: 0, end: Number.POSITIVE_INFINITY };

export async function* encryptBlock(input: Input, blockKey: string, key: Key): AsyncGenerator<Uint8Array> {
  const header = newHeader(key);
  const cipher = cipherFor(header, blockKey, [key]);
  yield header;
  for (let index = 0; ; index++) {
    const plain = await input.take(FRAME_BYTES);
    yield* cipher.seal(index, plain);
    if (plain.length < FRAME_BYTES) return;
  }
}

/** `input` starts where the block does. */
export async function* decryptBlock(
  input: Input,
  blockKey: string,
  keys: Key[],
  range = EVERYTHING,
): AsyncGenerator<Uint8Array> {
  yield* decryptFrames(input, cipherFor(await input.take(HEADER_BYTES), blockKey, keys), 0, range);
}

/** `input` starts with the frame `first`, and ends with the block or with the frame in which the range ends. */
export async function* decryptFrames(
  input: Input,
  cipher: BlockCipher,
  first: number,
  { start, end }: Range,
): AsyncGenerator<Uint8Array> {
  for (let index = first; index * FRAME_BYTES < end; index++) {
    const at = index * FRAME_BYTES;
    const sealed = await input.take(SEALED_BYTES);
    const isLast = sealed.length < SEALED_BYTES;
    // The last frame is opened even before the range, since only it proves that the block was not cut.
    if (at + FRAME_BYTES <= start && !isLast) continue;
    const wanted = cipher.open(index, sealed).subarray(Math.max(0, start - at), end - at);
    if (wanted.length > 0) yield wanted;
    if (isLast) return;
  }
  // A reader that has seen its end leaves a connection that can be used again.
  await input.take(1);
}
