// Digests the bytes that decide each split's records.
import { createHash, subtle } from 'node:crypto';
import type { ByteRange, InputFile, ReadContext } from '../contracts/file-format.js';
import type { BuiltInFormat } from '../formats/built-in.js';
import { type Dialect, detectDialect } from '../formats/csv/dialect.js';
import { endsInQuotes } from '../formats/csv/parser.js';
import { scanQuotes } from '../formats/csv/read-csv.js';
import type { CsvSettings } from '../formats/csv/settings.js';
import { TextReader } from '../formats/text/text-reader.js';
import { ignore, mapLimited } from '../support/async.js';
import { digestOf } from '../support/digest.js';
import { giveBack } from '../support/read-buffers.js';

/** Pieces are hashed on Node's pool of threads, so that every core helps. Their size is part of stored fingerprints. */
const PIECE_BYTES = 1024 * 1024;
const RANGE_BYTES = 16 * PIECE_BYTES;
const RANGES_AT_ONCE = 4;
const [LF, CR] = [10, 13];
const SILENT: ReadContext = { fields: undefined, warn: ignore, reportBadRecords: async () => {} };

interface RangeDigest {
  whole: string;
  /** Of the bytes before its first line end, if it has one. */
  head: string | undefined;
  lastByte: number | undefined;
}

/** `format` is `undefined` for a user's, which may read any part of the file. `mayGrow` is worth a slower pass over CSV. */
export async function digestSplits(
  file: InputFile,
  splits: ByteRange[],
  format: BuiltInFormat | undefined,
  mayGrow: boolean,
): Promise<string[]> {
  if (format?.name === 'text' || format?.name === 'jsonLines') return digestLines(file, splits);
  if (format?.name === 'csv' && mayGrow && splits.length > 1 && !searchesWholeFile(format.settings))
    return digestCsv(file, splits, format.settings);
  const ranges = Array.from({ length: Math.ceil(file.size / RANGE_BYTES) }, (_, index) => ({
    start: index * RANGE_BYTES,
    end: Math.min(file.size, (index + 1) * RANGE_BYTES),
  }));
  const whole = digestOf((await digestRanges(file, ranges)).map((range) => range.whole).join());
  return splits.map(() => whole);
}

/** A line belongs to the split in which it starts. So a split also depends on the byte before it, and on its last line's rest. */
async function digestLines(file: InputFile, splits: ByteRange[]): Promise<string[]> {
  const ranges = await digestRanges(file, splits);
  const digests: string[] = [];
  const bytesBefore: (number | '')[] = [''];
  // A range is empty where a file has more splits than bytes.
  for (const [index, { lastByte }] of ranges.entries()) bytesBefore.push(lastByte ?? bytesBefore[index]);
  let following = '';
  for (let index = ranges.length - 1; index >= 0; index--) {
    const { whole, head, lastByte } = ranges[index];
    digests[index] = digestOf(bytesBefore[index], whole, lastByte === LF || lastByte === CR ? '' : following);
    following = head ?? digestOf(whole, following);
  }
  return digests;
}

/** A split of CSV depends on the top of the file, on all the quotes before it, and on the lines that its last record goes on to. */
async function digestCsv(file: InputFile, splits: ByteRange[], settings: CsvSettings): Promise<string[]> {
  const reader = new TextReader(file, settings, SILENT);
  const lines = await digestLines(file, splits);
  const digests: string[] = [];
  const dialect = await detectDialect(reader, settings);
  let soFar = digestOf(JSON.stringify(dialect));
  let inQuotes = false;
  for (const [index, split] of splits.entries()) {
    soFar = digestOf(soFar, lines[index]);
    if (inQuotes && (await endsRecord(reader, split, dialect))) while (digests.length < index) digests.push(soFar);
    const { fromInside, fromOutside } = await scanQuotes(reader, split, settings);
    inQuotes = inQuotes ? fromInside : fromOutside;
    if (!inQuotes || index === splits.length - 1) while (digests.length <= index) digests.push(soFar);
  }
  return digests;
}

/** Whether the record ends in this split that is in quotes at its start. */
async function endsRecord(reader: TextReader, { start, end }: ByteRange, { delimiter }: Dialect): Promise<boolean> {
  for await (const lines of reader.lines(start, end))
    if (lines.some((line) => !endsInQuotes(`${line}\n`, delimiter, true))) return true;
  return false;
}

/** Without these options, any row of the file may be the one that shows how its numbers or dates are written. */
function searchesWholeFile({ columns, decimal, dateOrder }: CsvSettings): boolean {
  return columns.some(([, type]) => (type === 'number' && !decimal) || (type === 'date' && !dateOrder));
}

function digestRanges(file: InputFile, ranges: ByteRange[]): Promise<RangeDigest[]> {
  return mapLimited(ranges, RANGES_AT_ONCE, (range) => digestRange(file, range));
}

async function digestRange(file: InputFile, { start, end }: ByteRange): Promise<RangeDigest> {
  const [whole, head] = [createHash('sha256'), createHash('sha256')];
  let hasLineEnd = false;
  let lastByte: number | undefined;
  for await (const piece of piecesOf(file.read(start, end), Math.min(PIECE_BYTES, end - start))) {
    if (!hasLineEnd) {
      const length = lengthOfFirstLine(piece);
      head.update(piece.subarray(0, length));
      hasLineEnd = length < piece.length;
    }
    lastByte = piece.at(-1);
    whole.update(new Uint8Array(await subtle.digest('SHA-256', piece)));
  }
  return { whole: whole.digest('hex'), head: hasLineEnd ? head.digest('hex') : undefined, lastByte };
}

/** The same pieces, however a file system cuts its chunks. Each is good only until the next is asked for. */
async function* piecesOf(chunks: AsyncIterable<Uint8Array>, size: number): AsyncGenerator<Buffer<ArrayBuffer>> {
  const piece = Buffer.allocUnsafe(size);
  let length = 0;
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; ) {
      const part = chunk.subarray(at, at + size - length);
      piece.set(part, length);
      [at, length] = [at + part.length, (length + part.length) % size];
      if (length === 0) yield piece;
    }
    giveBack(chunk);
  }
  if (length > 0) yield piece.subarray(0, length);
}

function lengthOfFirstLine(piece: Buffer): number {
  const feed = piece.indexOf(LF);
  const line = feed < 0 ? piece : piece.subarray(0, feed);
  return line.includes(CR) ? line.indexOf(CR) : line.length;
}
