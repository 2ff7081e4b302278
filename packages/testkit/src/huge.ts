import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { messageOf } from '@afterglow/core/internal';
import { assertBytes, bytesOf, MiB } from './bytes.js';

/** The size of the last chunk. */
export const END_BYTES = 13;
/** Past the limits that databases set on a value or a message: 16, 25, 32 and 64 MiB. */
export const HUGE = 65 * MiB + END_BYTES;
/** A store that keeps each chunk as one value meets its limit here. */
const FIRST_CHUNK_BYTES = 17 * MiB;

const REMEDY = 'If values have a size limit, store it in pieces.';

type Chunks = AsyncIterable<Uint8Array> | undefined;

/** Bytes that are never all in memory. They do not compress, so that a layer cannot hide the limit of its store. */
export function hugeContent() {
  let checksum = 0;
  let last = Buffer.alloc(0);
  async function* chunks(): AsyncGenerator<Uint8Array> {
    for (let left = HUGE; left > 0; left -= last.length) {
      last = randomBytes(left === HUGE ? FIRST_CHUNK_BYTES : Math.min(left, MiB));
      checksum = crc32(last, checksum);
      yield last;
    }
  }
  async function assertWhole(read: Chunks, what: string): Promise<void> {
    assert.ok(read, `${what} of ${HUGE} bytes is missing. ${REMEDY}`);
    let [size, seen] = [0, 0];
    try {
      for await (const chunk of read) {
        size += chunk.length;
        if (chunk.length > 0) seen = crc32(chunk, seen);
      }
    } catch (error) {
      assert.fail(`${what} of ${HUGE} bytes could not be read past ${size}. ${REMEDY} The error: ${messageOf(error)}`);
    }
    assert.ok(size === HUGE, `${what} has ${size} bytes, not ${HUGE}. ${REMEDY}`);
    assert.ok(
      seen === checksum,
      `${what} of ${HUGE} bytes has other bytes than were written. Check the order of its pieces.`,
    );
  }
  async function assertEnd(read: Chunks): Promise<void> {
    assertBytes(read && (await bytesOf(read)), last, `The range at the end of ${HUGE} bytes`);
  }
  return { chunks: chunks(), assertWhole, assertEnd };
}

/** A store may be too small for these bytes, as long as it says so. */
export async function isAccepted(writing: Promise<unknown>): Promise<boolean> {
  try {
    await writing;
    return true;
  } catch (error) {
    if (Object(error).code === 'STORE_FULL') return false;
    assert.fail(
      `Storing ${HUGE} bytes failed. ${REMEDY} If there is no room, reject with STORE_FULL. The error: ${messageOf(error)}`,
    );
  }
}
