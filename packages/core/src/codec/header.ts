// Blocks and the files of memos start alike: four letters, a version, and a checksum of those six bytes.
import { crc32 } from 'node:zlib';

export const HEADER_BYTES = 10;

export function headerOf(magic: string, version: number): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write(magic);
  header.writeUInt16LE(version, 4);
  header.writeUInt32LE(crc32(header.subarray(0, 6)), 6);
  return header;
}

/** `undefined` if `bytes` start with other letters, or their header is damaged. */
export function versionIn(bytes: Buffer, magic: string): number | undefined {
  const isWhole = bytes.toString('latin1', 0, 4) === magic && crc32(bytes.subarray(0, 6)) === bytes.readUInt32LE(6);
  return isWhole ? bytes.readUInt16LE(4) : undefined;
}
