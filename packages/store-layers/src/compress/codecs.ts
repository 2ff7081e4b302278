import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import { AfterglowError } from '@afterglow/core/backend';
import { messageOf } from '@afterglow/core/internal';

export type CodecName = 'lz4' | 'gzip';

export interface Codec {
  name: CodecName;
  /** How many bytes to compress at a time. */
  frameBytes: number;
  compress(plain: Buffer): Buffer;
  /** May throw, or give other than `length` bytes, if `packed` is damaged. It never allocates much more. */
  expand(packed: Buffer, length: number): Buffer;
}

const GZIP: Codec = {
  name: 'gzip',
  frameBytes: 256 * 1024,
  // Higher levels take twice the time or more, and save about a tenth.
  compress: (plain) => deflateRawSync(plain, { level: 1, chunkSize: chunkFor(plain.length >> 1) }),
  expand: (packed, length) => inflateRawSync(packed, { maxOutputLength: length, chunkSize: chunkFor(length + 1) }),
};

let lz4: Codec | undefined;

export async function loadCodec(name: CodecName): Promise<Codec> {
  if (name === 'gzip') return GZIP;
  lz4 ??= await loadLz4();
  return lz4;
}

async function loadLz4(): Promise<Codec> {
  const { compressSync, uncompressSync } = await import('lz4-napi').catch((cause) => {
    throw new AfterglowError(
      'STORE_MISSING',
      `compressed() needs the package lz4-napi to write or read lz4, and cannot load it: ${messageOf(cause)}. ` +
        "Install it with its optional dependencies on every machine, or write with { codec: 'gzip' }.",
      { cause },
    );
  });
  return {
    name: 'lz4',
    // Below 65,535 bytes the library's table has room for more matches, which saves more than a larger frame does.
    frameBytes: 63 * 1024,
    compress: (plain) => compressSync(plain),
    expand(packed, length) {
      // The library allocates whatever the first four bytes ask for.
      if (packed.readUInt32LE(0) !== length) throw new RangeError('The lengths differ.');
      return uncompressSync(packed);
    },
  };
}

/** With one chunk for all of its output, zlib has nothing to join. */
function chunkFor(length: number): number {
  return Math.max(length, constants.Z_MIN_CHUNK);
}
