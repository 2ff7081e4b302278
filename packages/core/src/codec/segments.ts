// A segment is what one map task wrote for one reducer. A wide shuffle has millions, each of a few pairs, so they
// do without a block's header and end mark. They never outlive their application. See docs/stored-formats.md.
import type { EncodedTable } from './block-codec.js';
import { damaged } from './bytes.js';
import { checksumOf } from './checksum.js';
import { type Frame, FrameKind } from './frames.js';

/** The number of pairs, the length, and the checksum before and after. */
const HEADER_BYTES = 16;

/** A table of pairs or, with a count of zero, the definition of a class. */
export interface Entry {
  count: number;
  payload: Uint8Array;
  seed: number;
  checksum: number;
}

export function entryOf({ count, payload }: Omit<EncodedTable, 'definitions'>, seed: number): Entry {
  return { count, payload, seed, checksum: checksumOf(payload, (seed + count) >>> 0) };
}

export function entryBytes({ payload }: Entry): number {
  return HEADER_BYTES + payload.length;
}

/** Lays entries one after another, in a buffer of their own. */
export function joinEntries(entries: Entry[], bytes: number): Uint8Array {
  const joined = Buffer.allocUnsafeSlow(bytes);
  let at = 0;
  for (const { count, payload, seed, checksum } of entries) {
    at = joined.writeUInt32LE(count, at);
    at = joined.writeUInt32LE(payload.length, at);
    at = joined.writeUInt32LE(seed, at);
    at = joined.writeUInt32LE(checksum, at);
    joined.set(payload, at);
    at += payload.length;
  }
  return joined;
}

/** Whether the lengths in `bytes` add up as those of entries do. It checks no checksum. */
export function looksLikeEntries(bytes: Buffer): boolean {
  let at = 0;
  while (at + HEADER_BYTES < bytes.length) at += HEADER_BYTES + bytes.readUInt32LE(at + 4);
  return at === bytes.length;
}

/** The entries from `start` up to `end`, as frames. Throws `BLOCK_DAMAGED` unless all are whole. */
export function readEntries(bytes: Buffer, start: number, end: number): Frame[] {
  const frames: Frame[] = [];
  for (let at = start; at < end; ) {
    const from = at + HEADER_BYTES;
    const to = from <= end ? from + bytes.readUInt32LE(at + 4) : from;
    if (to > end) throw damaged('a table runs past the end of its segment');
    const payload = new Uint8Array(bytes.buffer, bytes.byteOffset + from, to - from);
    const { count, checksum } = entryOf({ count: bytes.readUInt32LE(at), payload }, bytes.readUInt32LE(at + 8));
    if (payload.length === 0 || checksum !== bytes.readUInt32LE(at + 12)) throw damaged('a table fails its checksum');
    frames.push({ kind: count === 0 ? FrameKind.definition : FrameKind.records, count, payload });
    at = to;
  }
  return frames;
}
