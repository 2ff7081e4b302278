// One way to read the top of a CSV file: with a given delimiter, and from the row that is most likely its header.
import { CsvParser, isEmptyRow } from './parser.js';

export interface SampleRow {
  fields: string[];
  quoted: boolean[];
  hasStrayQuote: boolean;
  /** The number of lines up to its end. */
  endLine: number;
  isFollowedByEmpty: boolean;
}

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
const NUMBER = /^\s*[-+]?[\d.,/:-]*\d\s*$/;

export function readingOf(sample: string, delimiter: string | undefined, mayHaveTitle: boolean): Reading {
  const rows = sampleRows(sample, delimiter);
  const skipped = mayHaveTitle ? titleRows(rows) : 0;
  const isDoubtful =
    skipped > 0 && !rows[skipped - 1].isFollowedByEmpty && rows[skipped].fields.every((field) => NUMBER.test(field));
  return { delimiter, rows: rows.slice(skipped), skipped, steadiness: steadinessFrom(rows, skipped), isDoubtful };
}

function sampleRows(sample: string, delimiter: string | undefined): SampleRow[] {
  const rows: SampleRow[] = [];
  const parser = new CsvParser(delimiter);
  parser.parse(sample, ({ fields, quoted, hasStrayQuote }) => {
    const last = rows.at(-1);
    if (!isEmptyRow(parser))
      rows.push({ fields, quoted: [...quoted], hasStrayQuote, endLine: parser.lines, isFollowedByEmpty: false });
    else if (last) last.isFollowedByEmpty = true;
    return true;
  });
  return rows;
}

/** How many rows stand above the header. */
function titleRows(rows: SampleRow[]): number {
  const isDoubleSpaced =
    rows.length > 2 && rows.slice(0, -1).every((row) => row.isFollowedByEmpty && widthOf(row) === 1);
  let first = 0;
  // Lines of one cell each, down to an empty row, are a title whatever follows.
  for (
    let at = 0;
    at < Math.min(rows.length - 1, MAX_TITLE_ROWS) && filledCells(rows[at]) === 1 && !isDoubleSpaced;
    at++
  ) {
    const next = rows[at + 1];
    if (rows[at].isFollowedByEmpty && (at === 0 || filledCells(next) > 1)) first = at + 1;
  }
  const isTable = (at: number): boolean => widthOf(rows[at]) > 1 && steadinessFrom(rows, at) >= 0.5;
  for (let at = first; at < Math.min(rows.length, MAX_TITLE_ROWS); at++) {
    const hasRows = at === first || at < rows.length - 1;
    if (hasRows && isTable(at) && !isPaddedTitle(rows, at) && mayBeSkipped(rows.slice(first, at), rows[at])) return at;
  }
  return first;
}

/** Lines of several cells are a title only if they are no table themselves, and a header clearly follows. */
function mayBeSkipped(above: SampleRow[], header: SampleRow): boolean {
  const wide = above.filter((row) => filledCells(row) > 1 && !row.fields[0].startsWith('#'));
  if (wide.length === 0) return true;
  const isSetApart = above[above.length - 1].isFollowedByEmpty;
  return (
    looksLikeHeader(header) &&
    (isSetApart || wide.length === 1) &&
    wide.every((row) => widthOf(row) !== widthOf(header))
  );
}

/** A spreadsheet pads a title with empty cells to the width of its table. */
function isPaddedTitle(rows: SampleRow[], at: number): boolean {
  const [row, next, third] = rows.slice(at);
  if (filledCells(row) !== 1 || row.fields[0].trim() === '' || !next) return false;
  if (filledCells(next) === 1) return row.fields.length > 2 && isPaddedTitle(rows, at + 1);
  return looksLikeHeader(next) && (row.fields.length > 2 || (third !== undefined && !looksLikeHeader(third)));
}

function looksLikeHeader(row: SampleRow): boolean {
  return filledCells(row) === widthOf(row) && !row.fields.some((field) => NUMBER.test(field));
}

function steadinessFrom(rows: SampleRow[], at: number): number {
  const later = rows.slice(at + 1);
  const width = rows[at]?.fields.length;
  const fits = (row: SampleRow): boolean =>
    row.fields.length === width ||
    (row.fields.length > width && filledCells(row) <= width && !isFilled(row, row.fields.length - 1));
  return later.length === 0 ? 1 : later.filter(fits).length / later.length;
}

function widthOf(row: SampleRow): number {
  return row.fields.length;
}

function filledCells(row: SampleRow): number {
  return row.fields.filter((_, index) => isFilled(row, index)).length;
}

export function isFilled({ fields, quoted }: Pick<SampleRow, 'fields' | 'quoted'>, index: number): boolean {
  return quoted[index] === true || fields[index].trim() !== '';
}
