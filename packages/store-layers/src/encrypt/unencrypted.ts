import { crc32 } from 'node:zlib';
import { LAYER_MARKS } from '@afterglow/core/internal';

/** Manifests, receipts and notes start with this much ASCII. An encrypted block does not, and noise hardly ever. */
const TEXT_BYTES = 25;

/**
 * Whether `start` is that of a block that was stored without encryption: text, or one of Afterglow's formats. Other
 * bytes cannot be told from damage. Nor can an empty block, but only reuse marks are empty, and those are never read.
 */
export function isUnencrypted(start: Buffer): boolean {
  const text = start.toString('latin1', 0, TEXT_BYTES);
  if (/^[\t\n\r -~]+$/.test(text) || text.startsWith(LAYER_MARKS.compressed)) return true;
  // Blocks of records, and the files of memos.
  return /^AFG[BM]/.test(text) && start.length >= 10 && crc32(start.subarray(0, 6)) === start.readUInt32LE(6);
}
