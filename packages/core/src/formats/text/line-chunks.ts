// Cuts a stream of bytes at line ends: LF, CRLF or CR.
import { giveBack } from '../../support/read-buffers.js';

const LF = 10;
const CR = 13;
/** Room for a longer line the next time. */
const SPARE_BYTES = 4096;

/**
 * Yields chunks that end where a line ends, each good only until the next is asked for. Throws `tooLong()` once an
 * unfinished line passes `maxBytes`.
 */
export async function* wholeLines(
  chunks: AsyncIterable<Uint8Array>,
  maxBytes: number,
  tooLong: () => Promise<Error>,
): AsyncGenerator<Buffer> {
  let carry: Buffer[] = [];
  let carried = 0;
  let joined = Buffer.alloc(0);
  for await (const bytes of chunks) {
    if (bytes.length === 0) continue;
    const chunk = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    const cut = afterLastLine(chunk);
    if (cut > 0 || carry.at(-1)?.at(-1) === CR) {
      // Passing on the line that spans two chunks by itself would spare a copy, but make every other batch one record.
      if (carried > 0 && joined.length < carried + cut)
        joined = Buffer.allocUnsafeSlow(carried + chunk.length + SPARE_BYTES);
      yield carried === 0 ? chunk.subarray(0, cut) : joinIn(joined, [...carry, chunk.subarray(0, cut)]);
      carry = [];
      carried = 0;
    }
    if (cut < chunk.length) carry.push(Buffer.from(chunk.subarray(cut)));
    carried += chunk.length - cut;
    giveBack(bytes);
    if (carried > maxBytes + 1) throw await tooLong();
  }
  if (carried > 0) yield Buffer.concat(carry);
}

function joinIn(room: Buffer, parts: Buffer[]): Buffer {
  return room.subarray(
    0,
    parts.reduce((at, part) => at + part.copy(room, at), 0),
  );
}

/** A CR at the very end may be half of a CRLF, so it does not count yet. */
function afterLastLine(chunk: Buffer): number {
  const afterFeed = chunk.lastIndexOf(LF) + 1;
  return afterFeed + chunk.subarray(afterFeed, chunk.length - 1).lastIndexOf(CR) + 1;
}

/** The end of the line that holds the byte at `from`, in a chunk of whole lines. */
export function endOfLine(lines: Buffer, from: number): number {
  const feed = lines.indexOf(LF, from);
  const limit = feed < 0 ? lines.length : feed + 1;
  const carriageReturn = lines.subarray(from, limit).indexOf(CR);
  return carriageReturn < 0 || from + carriageReturn + 1 === feed ? limit : from + carriageReturn + 1;
}

/** The lines of a text, without their ends. */
export function splitLines(text: string): string[] {
  const lines = text.includes('\r') ? splitAtAnyEnd(text) : text.split('\n');
  if (lines[lines.length - 1] === '') lines.pop();
  return lines;
}

function splitAtAnyEnd(text: string): string[] {
  const lines = text.split('\r\n');
  return lines.some((line) => line.includes('\r') || line.includes('\n')) ? text.split(/\r\n|\r|\n/) : lines;
}
