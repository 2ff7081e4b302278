// The first release misread some CSV files, so what it made from those must not be taken over. Its reader is gone. So a
// file counts as read alike only if today's reader finds nothing in it that the two could treat differently.
import type { InputFile, ReadContext } from '../../contracts/file-format.js';
import { TextReader } from '../text/text-reader.js';
import { withLeadingMinus } from './cells.js';
import { detectDialect, type Top } from './dialect.js';
import { readCsv } from './read-csv.js';
import { DELIMITERS } from './readings.js';
import type { SampleRow } from './sample-rows.js';
import type { CsvSettings } from './settings.js';
import { isNote } from './titles.js';

/** These say nothing about where the header is, or how rows are cut. */
const HARMLESS_WARNINGS = ['ENCODING_GUESSED', 'ENCODING_INVALID', 'TOTALS_ROW'];

/** Reads the whole file, unless it finds a difference. Throws if it cannot be read. */
export async function readsAsInFirstRelease(
  file: InputFile,
  settings: CsvSettings,
  signal: AbortSignal,
): Promise<boolean> {
  const numbers = settings.columns.flatMap(([name, type]) => (type === 'number' ? name : []));
  // Cells are converted as they were, except for accountants' negatives. So they are left as text.
  const asText: CsvSettings = { ...settings, columns: settings.columns.map(([name]) => [name, 'string']) };
  const isNewNegative = (cell = ''): boolean => /\d/.test(cell) && withLeadingMinus(cell.trim()) !== cell.trim();
  let isAlike = true;
  const context: ReadContext = {
    fields: numbers,
    warn({ code }) {
      isAlike &&= HARMLESS_WARNINGS.includes(code);
    },
    async reportBadRecords() {
      isAlike = false;
    },
  };
  const reader = new TextReader(file, asText, context);
  if (!hasPlainTop((await detectDialect(reader, asText)).top, settings)) return false;
  for await (const records of readCsv(reader, { start: 0, end: file.size }, asText, context)) {
    signal.throwIfAborted();
    const rows = records as Record<string, string | undefined>[];
    if (!isAlike || rows.some((row) => numbers.some((name) => isNewNegative(row[name])))) return false;
  }
  return isAlike;
}

/** The first release kept a quoted empty name, and was quicker to see a title, or a delimiter that the first row lacks. */
function hasPlainTop({ rows, syntax }: Top, { header, delimiter, skipLines }: CsvSettings): boolean {
  const [first] = rows;
  if (!first) return true;
  const width = first.fields.length;
  const others = DELIMITERS.filter((each) => each !== syntax.delimiter);
  const holdsOther = ({ fields, quoted }: SampleRow): boolean =>
    fields.some(
      (cell, at) => (syntax.delimiter !== undefined || !quoted[at]) && others.some((other) => cell.includes(other)),
    );
  const isTable = width > 1 && rows.every((row) => row.fields.length === width && !row.hasStrayQuote);
  if (delimiter === undefined && !isTable && rows.some(holdsOther)) return false;
  if (!header) return true;
  if (rows.some(({ fields }) => fields.length < width)) return false;
  if (first.fields.some((name, at) => name === '' && first.quoted[at])) return false;
  return skipLines !== undefined || !(width > 1 ? isNote(first, rows) : first.isFollowedByEmpty);
}
