import { crc32 } from 'node:zlib';

/** Node's `crc32` starts again at zero when given an empty view with no memory behind it. */
export function checksumOf(bytes: Uint8Array, previous: number): number {
  return bytes.length === 0 ? previous : crc32(bytes, previous);
}
