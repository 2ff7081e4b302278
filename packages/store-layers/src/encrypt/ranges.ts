import { buffer } from 'node:stream/consumers';
import type { BlockStore } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';
import { ignore } from '@afterglow/core/internal';
import type { Input } from '../input.js';
import { transformed } from '../transform.js';
import { FRAME_BYTES, SEALED_BYTES } from './cipher.js';
import { decryptBlock, decryptFrames } from './frames.js';
import { cipherFor, HEADER_BYTES } from './header.js';
import type { Key } from './keys.js';

type GetRange = NonNullable<BlockStore['getRange']>;

/** Reading past this many frames costs less than asking for the header apart. */
const MAX_SKIPPED_FRAMES = 1;

/** A `getRange` that fetches the header and the frames that hold the range. */
export function decryptingRanges(getRange: GetRange, keys: Key[]): GetRange {
  const fromStart: GetRange = async (key, start, end, options) => {
    const stored = await getRange(key, 0, storedEnd(end), options);
    return stored && transformed(stored, (input) => decryptBlock(input, key, keys, { start, end }), options?.signal);
  };

  return async (key, start, end, options) => {
    const first = Math.floor(start / FRAME_BYTES);
    if (first <= MAX_SKIPPED_FRAMES) return fromStart(key, start, end, options);
    const header = getRange(key, 0, HEADER_BYTES, options).then((chunks) =>
      chunks ? buffer(chunks) : Buffer.alloc(0),
    );
    header.catch(ignore);
    const frames = await getRange(key, offsetOf(first), storedEnd(end), options);

    async function* decrypt(input: Input): AsyncGenerator<Uint8Array> {
      let hasYielded = false;
      try {
        for await (const piece of decryptFrames(input, cipherFor(await header, key, keys), first, { start, end })) {
          hasYielded = true;
          yield piece;
        }
      } catch (error) {
        if (hasYielded || !(error instanceof AfterglowError) || error.code !== 'BLOCK_DAMAGED') throw error;
        // The block may have been replaced between the two reads, or end before the range. A single read settles that.
        await input.close();
        const pieces = await fromStart(key, start, end, options);
        if (!pieces) throw error;
        yield* pieces;
      }
    }
    return frames && transformed(frames, decrypt, options?.signal);
  };
}

function offsetOf(frame: number): number {
  return Math.min(HEADER_BYTES + frame * SEALED_BYTES, Number.MAX_SAFE_INTEGER);
}

function storedEnd(end: number): number {
  return offsetOf(Math.ceil(end / FRAME_BYTES));
}
