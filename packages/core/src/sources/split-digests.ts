// Digests the bytes that decide each split's records.
import type { ByteRange, InputFile, ReadContext } from '../contracts/file-format.js';
import type { BuiltInFormat } from '../formats/built-in.js';
import { type Dialect, detectDialect } from '../formats/csv/dialect.js';
import { endsInQuotes } from '../formats/csv/parser.js';
import { scanQuotes } from '../formats/csv/read-csv.js';
import type { CsvSettings } from '../formats/csv/settings.js';
import { TextReader } from '../formats/text/text-reader.js';
import { ignore } from '../support/async.js';
import { digestOf } from '../support/digest.js';
import { CR, LF, type RangeDigest } from './range-digest.js';

/** A whole file is digested in ranges of this size, so that several cores can. It is part of stored fingerprints. */
const RANGE_BYTES = 16 * 1024 * 1024;
const SILENT: ReadContext = { fields: undefined, warn: ignore, reportBadRecords: async () => {} };

/** A file, and a way to digest ranges of it. */
export interface FileToDigest extends InputFile {
  digest(ranges: ByteRange[]): Promise<RangeDigest[]>;
}

/** `format` is `undefined` for a user's, which may read any part of the file. `mayGrow` is worth a slower pass over CSV. */
export async function digestSplits(
  file: FileToDigest,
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
  const whole = digestOf((await file.digest(ranges)).map((range) => range.whole).join());
  return splits.map(() => whole);
}

/** A line belongs to the split in which it starts. So a split also depends on the byte before it, and on its last line's rest. */
async function digestLines(file: FileToDigest, splits: ByteRange[]): Promise<string[]> {
  const ranges = await file.digest(splits);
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
async function digestCsv(file: FileToDigest, splits: ByteRange[], settings: CsvSettings): Promise<string[]> {
  const reader = new TextReader(file, settings, SILENT);
  const lines = await digestLines(file, splits);
  const digests: string[] = [];
  const { dialect } = await detectDialect(reader, settings);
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
async function endsRecord(reader: TextReader, { start, end }: ByteRange, dialect: Dialect): Promise<boolean> {
  for await (const lines of reader.lines(start, end))
    if (lines.some((line) => !endsInQuotes(`${line}\n`, dialect, true))) return true;
  return false;
}

/** Without these options, any row of the file may be the one that shows how its numbers or dates are written. */
function searchesWholeFile({ columns, decimal, dateOrder }: CsvSettings): boolean {
  return columns.some(([, type]) => (type === 'number' && !decimal) || (type === 'date' && !dateOrder));
}
