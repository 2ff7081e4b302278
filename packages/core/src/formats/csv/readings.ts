// One way to read the top of a CSV file: with a given delimiter, and from the row that is most likely its header.
import {
  filledCells,
  hasNumber,
  isClearHeader,
  isFilled,
  isPadded,
  looksLikeHeader,
  NUMBER,
  type SampleRow,
  sampleRows,
  widthOf,
} from './sample-rows.js';

export interface Reading {
  delimiter: string | undefined;
  /** The header, or the first record, and all after it. None is empty. */
  rows: SampleRow[];
  skipped: number;
  /** The share of the later rows that are as wide as the first. */
  steadiness: number;
  /** Whether a line was skipped that might as well be the header of one column. */
  isDoubtful: boolean;
}

const MAX_TITLE_ROWS = 20;

export function readingOf(sample: string, delimiter: string | undefined, mayHaveTitle: boolean): Reading {
  const rows = sampleRows(sample, delimiter);
  const skipped = mayHaveTitle ? titleRows(rows) : 0;
  const isDoubtful = skipped > 0 && mayBeOneColumn(rows, skipped, delimiter);
  return { delimiter, rows: rows.slice(skipped), skipped, steadiness: steadinessFrom(rows, skipped), isDoubtful };
}

/** Whether the delimiters in a header below a title may as well be the commas of a number or of a sentence. */
function mayBeOneColumn(rows: SampleRow[], at: number, delimiter: string | undefined): boolean {
  const [above, header] = [rows[at - 1], rows[at]];
  if (above.isFollowedByEmpty) return false;
  if (header.fields.every((field) => NUMBER.test(field))) return true;
  if (widthOf(above) > 1 || isComment(above) || isClearHeader(rows, at)) return false;
  const cutsNumber = (field: string, index: number): boolean =>
    /\d$/.test(field) && /^\d/.test(header.fields[index + 1] ?? '');
  return delimiter === ',' && (isPadded([header]) || header.fields.some(cutsNumber));
}

/** How many rows stand above the header. */
function titleRows(rows: SampleRow[]): number {
  const isDoubleSpaced =
    rows.length > 2 && rows.slice(0, -1).every((row) => row.isFollowedByEmpty && widthOf(row) === 1);
  const limit = Math.min(
    rows.length,
    MAX_TITLE_ROWS +
      Math.max(
        0,
        rows.findIndex((row) => !isComment(row)),
      ),
  );
  let first = 0;
  // Lines of one cell each, down to an empty row, are a title whatever follows.
  for (let at = 0; at < Math.min(rows.length - 1, limit) && filledCells(rows[at]) === 1 && !isDoubleSpaced; at++) {
    const next = rows[at + 1];
    if (rows[at].isFollowedByEmpty && (at === 0 || filledCells(next) > 1)) first = at + 1;
  }
  const isTable = (at: number): boolean => widthOf(rows[at]) > 1 && steadinessFrom(rows, at) >= 0.5;
  // Notes may be as wide as the table, or outnumber its rows, and so look steady themselves.
  const afterNotes = rows.findIndex((row, at) => at >= first && !isNote(row, rows));
  if (afterNotes > first && afterNotes < limit && isTable(afterNotes) && isClearHeader(rows, afterNotes))
    return afterNotes;
  for (let at = first; at < limit; at++) {
    const hasRows = at === first || at < rows.length - 1;
    if (hasRows && isTable(at) && !isPaddedTitle(rows, at) && mayBeSkipped(rows, first, at)) return at;
  }
  return first;
}

/** One cell, a label such as `Account:` with its value, or a sentence that is a comment or is set apart. */
function isNote(row: SampleRow, rows: SampleRow[]): boolean {
  // A lone name after an empty cell is a header if there are row labels below that cell.
  if (filledCells(row) === 1) return isFilled(row, 0) || !isFilled(rows[rows.length - 1], 0);
  const isLabel = (field: string): boolean => field.trimEnd().endsWith(':');
  if (isLabel(row.fields[0]) && !isLabel(row.fields[1])) return true;
  return isSentence(row, rows) && (isComment(row) || row.isFollowedByEmpty);
}

function isComment(row: SampleRow): boolean {
  return row.fields[0].startsWith('#');
}

/** A space follows its delimiters, and not those of the table. */
function isSentence(row: SampleRow, rows: SampleRow[]): boolean {
  return isPadded([row]) && !isPadded(rows.slice(-1));
}

/** Lines of several cells are a title only if they are no table themselves, and a header clearly follows. */
function mayBeSkipped(rows: SampleRow[], first: number, at: number): boolean {
  const header = rows[at];
  const wide = rows.slice(first, at).filter((row) => filledCells(row) > 1 && !isComment(row));
  if (wide.length === 0) return true;
  const isSetApart = rows[at - 1].isFollowedByEmpty;
  const isClear = isClearHeader(rows, at);
  // Otherwise it is the header itself, above rows that all lack a field or have one too many.
  const isTitle = (row: SampleRow): boolean =>
    isNote(row, rows) ||
    isSentence(row, rows) ||
    hasNumber(row) ||
    (widthOf(row) < widthOf(header) ? isSetApart || isClear : isSetApart && isClear);
  return (
    (isClear || looksLikeHeader(header)) &&
    (isSetApart || wide.length === 1) &&
    wide.every((row) => widthOf(row) !== widthOf(header) && isTitle(row))
  );
}

/** A spreadsheet pads a title with empty cells to the width of its table. */
function isPaddedTitle(rows: SampleRow[], at: number): boolean {
  const [row, next, third] = rows.slice(at);
  if (filledCells(row) !== 1 || row.fields[0].trim() === '' || !next) return false;
  if (filledCells(next) === 1) return row.fields.length > 2 && isPaddedTitle(rows, at + 1);
  return looksLikeHeader(next) && (row.fields.length > 2 || (third !== undefined && !looksLikeHeader(third)));
}

function steadinessFrom(rows: SampleRow[], at: number): number {
  const later = rows.slice(at + 1);
  const width = rows[at]?.fields.length;
  const fits = (row: SampleRow): boolean =>
    row.fields.length === width ||
    (row.fields.length > width && filledCells(row) <= width && !isFilled(row, row.fields.length - 1));
  return later.length === 0 ? 1 : later.filter(fits).length / later.length;
}
