import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import type { Compressors } from 'hyparquet';
import { readVarInt } from 'hyparquet/src/thrift.js';
import { compressors } from 'hyparquet-compressors';
import { readerOf } from './data-page.js';

export const decompressors: Compressors = {
  ...compressors,
  // Node's own are faster, and gzip's checks its checksum.
  GZIP: (input, length) => gunzipSync(input, { maxOutputLength: length || 1 }),
  BROTLI: (input, length) => brotliDecompressSync(input, { maxOutputLength: length || 1 }),
  SNAPPY(input, length) {
    // If the stream is shorter than the page says, the library fills the rest with bytes of an earlier page.
    if (readVarInt(readerOf(input)) !== length) throw new Error('a page has the wrong length');
    return compressors.SNAPPY?.(input, length) as Uint8Array;
  },
};
