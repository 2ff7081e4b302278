import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { InputFile, ReadContext } from '../../contracts/file-format.js';
import { ignore } from '../../support/async.js';
import { AfterglowError, messageOf } from '../../support/errors.js';

/** Unpacks `chunks`, which are all of `file`. */
export async function* gunzip(
  chunks: AsyncIterable<Uint8Array>,
  file: InputFile,
  context: ReadContext,
): AsyncGenerator<Uint8Array> {
  const unpacker = createGunzip({ chunkSize: 64 * 1024 });
  try {
    yield* pipeline(Readable.from(chunks, { highWaterMark: 2 }), unpacker, ignore);
  } catch (cause) {
    if (cause instanceof AfterglowError) throw cause;
    const message = `The gzip file ${file.path} is truncated or damaged (${messageOf(cause)}). Copy or download it again.`;
    throw new AfterglowError('INPUT_UNREADABLE', message, { cause });
  }
  // Node takes a zero after a member for the start of padding, and stops there without a word.
  for await (const rest of file.read(unpacker.bytesWritten)) {
    if (rest.every((byte) => byte === 0)) continue;
    const message = `The gzip file ${file.path} goes on after some zeros, and that part was not read. Copy or download it again, or cut it in two at the zeros.`;
    return context.warn({ code: 'GZIP_DATA_IGNORED', message });
  }
}
