import type { InputFile, ReadContext } from '../../contracts/file-format.js';
import { AfterglowError, type WarningCode } from '../../support/errors.js';
import { remember } from '../../support/remember.js';
import { formatSize } from '../../support/size.js';
import { checked, decodeLines } from './decode-text.js';
import { gunzip } from './gunzip.js';
import { endOfLine, splitLines, wholeLines } from './line-chunks.js';
import type { TextSettings } from './settings.js';
import { isGzip, isWide, SNIFF_BYTES, sniffEncoding } from './sniff.js';

/** Whole lines. Those that start after the range are `beyond` it. */
export interface Piece {
  text: string;
  beyond: boolean;
}

/** A bad record, whose line counts from the start of its split. */
export interface BadLine {
  line: number;
  text: string;
  message: string;
}

/** A file as text, whatever its compression, encoding and line ends. */
export class TextReader {
  readonly file: InputFile;
  readonly settings: TextSettings;
  readonly #context: ReadContext;
  readonly #linesBefore = new Map<number, Promise<number>>();

  constructor(file: InputFile, settings: TextSettings, context: ReadContext) {
    this.file = file;
    this.settings = settings;
    this.#context = context;
  }

  /** The lines that start at byte `start` or later, to the end of the file. Only a plain file may be read in part. */
  async *pieces(start: number, end: number, linesRead: () => number): AsyncGenerator<Piece> {
    if (start >= end) return;
    // Counting the lines before a split that starts inside the long line throws for that line.
    const tooLong = async (): Promise<Error> => this.tooLong((await this.linesBefore(start)) + linesRead() + 1);
    // The byte before tells whether a line starts just at `start`.
    let position = Math.max(0, start - 1);
    const { chunks, encoding } =
      start === 0 ? await this.#fromStart() : { chunks: this.file.read(position), encoding: this.settings.encoding };
    const decode = (lines: Buffer): Promise<string> =>
      decodeLines(lines, encoding, () => this.#warnOfInvalid(encoding));
    let limit = end === this.file.size ? Number.POSITIVE_INFINITY : end;
    let isFirst = true;
    for await (const lines of wholeLines(chunks, this.settings.maxRecordBytes, tooLong)) {
      let from = !isFirst ? 0 : start > 0 ? endOfLine(lines, 0) : markLength(lines);
      const cut =
        limit - 1 - position < lines.length ? endOfLine(lines, Math.max(0, limit - 1 - position)) : lines.length;
      if (limit > 0 && from < cut) {
        yield { text: await decode(lines.subarray(from, cut)), beyond: false };
        from = cut;
      }
      if (position + lines.length >= limit) limit = 0;
      if (limit === 0) yield { text: await decode(lines.subarray(from)), beyond: true };
      position += lines.length;
      isFirst = false;
    }
  }

  /** The lines that start within a range, in batches. */
  async *lines(start: number, end: number): AsyncGenerator<string[]> {
    const { maxRecordBytes } = this.settings;
    let count = 0;
    for await (const { text, beyond } of this.pieces(start, end, () => count)) {
      if (beyond) return;
      const lines = splitLines(text);
      const long =
        text.length * 3 > maxRecordBytes ? lines.findIndex((line) => Buffer.byteLength(line) > maxRecordBytes) : -1;
      if (long >= 0) throw this.tooLong((await this.linesBefore(start)) + count + long + 1);
      count += lines.length;
      yield lines;
    }
  }

  /** Reads the file up to `start`, so it is for messages and for the first splits only. */
  linesBefore(start: number): Promise<number> {
    return remember(this.#linesBefore, start, async () => {
      let count = 0;
      for await (const lines of this.lines(0, start)) count += lines.length;
      return count;
    });
  }

  warn(code: WarningCode, message: string): void {
    this.#context.warn({ code, message });
  }

  tooLong(line: number, hint = ''): AfterglowError {
    const limit = formatSize(this.settings.maxRecordBytes);
    return new AfterglowError(
      'LIMIT_EXCEEDED',
      `Line ${line} of ${this.file.path} starts a record longer than ${limit}. ${hint}If the record really is that long, raise maxRecordBytes.`,
    );
  }

  /** Reports the bad records of the split that begins at `start`, or throws for the first. */
  async refuse(records: BadLine[], start: number): Promise<void> {
    if (records.length === 0) return;
    const linesBefore = await this.linesBefore(start);
    await this.#context.reportBadRecords(records.map((record) => ({ ...record, line: linesBefore + record.line })));
  }

  #warnOfInvalid(encoding: string | undefined): void {
    const { path } = this.file;
    if (encoding) {
      const message = `Some bytes of ${path} are not valid ${encoding}, and were read as U+FFFD. Pass the encoding that it was saved in, or repair it.`;
      this.warn('ENCODING_INVALID', message);
    } else {
      const message = `Some lines of ${path} are not valid UTF-8, and were read as Windows-1252. If that is wrong, pass encoding.`;
      this.warn('ENCODING_GUESSED', message);
    }
  }

  /** The file's bytes, unpacked, and in an encoding whose line ends are single bytes. */
  async #fromStart(): Promise<{ chunks: AsyncIterable<Uint8Array>; encoding: string | undefined }> {
    let { head, chunks } = await peek(this.file.read(0));
    if (isGzip(head)) ({ head, chunks } = await peek(gunzip(chunks, this.file, this.#context)));
    try {
      const encoding = sniffEncoding(head, this.file.path, this.settings.encoding);
      if (!encoding || !isWide(encoding)) return { chunks, encoding };
      return { chunks: toUtf8(chunks, encoding, () => this.#warnOfInvalid(encoding)), encoding: 'utf-8' };
    } catch (error) {
      for await (const _ of chunks) break;
      throw error;
    }
  }
}

function markLength(lines: Buffer): number {
  return lines[0] === 0xef && lines[1] === 0xbb && lines[2] === 0xbf ? 3 : 0;
}

async function peek(source: AsyncIterable<Uint8Array>): Promise<{ head: Buffer; chunks: AsyncIterable<Uint8Array> }> {
  const rest = source[Symbol.asyncIterator]();
  const first: Uint8Array[] = [];
  let size = 0;
  while (size < SNIFF_BYTES) {
    const { done, value } = await rest.next();
    if (done) break;
    first.push(value);
    size += value.length;
  }
  return { head: Buffer.concat(first, Math.min(size, SNIFF_BYTES)), chunks: rejoin(first, rest) };
}

async function* rejoin(first: Uint8Array[], rest: AsyncIterator<Uint8Array>): AsyncGenerator<Uint8Array> {
  try {
    for (const chunk of first.splice(0)) yield chunk;
    for (let next = await rest.next(); !next.done; next = await rest.next()) yield next.value;
  } finally {
    await rest.return?.();
  }
}

async function* toUtf8(
  chunks: AsyncIterable<Uint8Array>,
  encoding: string,
  onInvalid: () => void,
): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(encoding, { ignoreBOM: true });
  for await (const chunk of chunks) yield Buffer.from(checked(decoder.decode(chunk, { stream: true }), onInvalid));
  yield Buffer.from(checked(decoder.decode(), onInvalid));
}
