import type { InputFile, ReadContext } from '../../contracts/file-format.js';
import { AfterglowError, messageOf } from '../../support/errors.js';
import { gunzipped } from '../../support/gzip.js';

/** Unpacks `chunks`, which are all of `file`. */
export async function* gunzip(
  chunks: AsyncIterable<Uint8Array>,
  file: InputFile,
  context: ReadContext,
): AsyncGenerator<Uint8Array> {
  const unpacker = gunzipped(chunks);
  try {
    yield* unpacker;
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
