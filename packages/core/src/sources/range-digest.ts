import { createHash } from 'node:crypto';
import { setImmediate as pause } from 'node:timers/promises';
import { asBuffer } from '../codec/bytes.js';
import type { ByteRange } from '../contracts/file-format.js';
import type { FileInfo, FileSystem } from '../contracts/file-system.js';
import { giveBack } from '../support/read-buffers.js';

export const [LF, CR] = [10, 13];
/** A local file is read without waiting, so the thread is given back this often. */
const PAUSE_BYTES = 8 * 1024 * 1024;

export interface RangeDigest {
  whole: string;
  /** Of the bytes before its first line end, if it has one. */
  head: string | undefined;
  lastByte: number | undefined;
}

export type RangeDigester = (file: FileInfo, range: ByteRange, signal: AbortSignal) => Promise<RangeDigest>;

export async function digestRange(
  fileSystem: FileSystem,
  file: FileInfo,
  { start, end }: ByteRange,
  signal?: AbortSignal,
): Promise<RangeDigest> {
  const [whole, head] = [createHash('sha256'), createHash('sha256')];
  let hasLineEnd = false;
  let lastByte: number | undefined;
  let sincePause = 0;
  for await (const chunk of start < end ? fileSystem.read(file, start, end, { signal }) : []) {
    if (!hasLineEnd) {
      const length = lengthOfFirstLine(asBuffer(chunk));
      head.update(chunk.subarray(0, length));
      hasLineEnd = length < chunk.length;
    }
    whole.update(chunk);
    lastByte = chunk.at(-1) ?? lastByte;
    sincePause = (sincePause % PAUSE_BYTES) + chunk.length;
    giveBack(chunk);
    if (sincePause >= PAUSE_BYTES) await pause().then(() => signal?.throwIfAborted());
  }
  return { whole: whole.digest('hex'), head: hasLineEnd ? head.digest('hex') : undefined, lastByte };
}

function lengthOfFirstLine(bytes: Buffer): number {
  const feed = bytes.indexOf(LF);
  const line = feed < 0 ? bytes : bytes.subarray(0, feed);
  return line.includes(CR) ? line.indexOf(CR) : line.length;
}
