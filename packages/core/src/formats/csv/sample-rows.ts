// The rows at the top of a CSV file, and what each looks like.
import { CsvParser, isEmptyRow, isFilled, type Row, type Syntax } from './parser.js';

export interface SampleRow extends Pick<Row, 'fields' | 'quoted' | 'line' | 'problem' | 'hasStrayQuote'> {
  text: string;
  /** The number of lines up to its end. */
  endLine: number;
  isFollowedByEmpty: boolean;
}

const YEAR = /^\s*(19|20)\d\d\s*$/;

export function sampleRows(sample: string, syntax: Syntax): SampleRow[] {
  const rows: SampleRow[] = [];
  const parser = new CsvParser(syntax);
  parser.parse(sample, ({ fields, quoted, line, problem, hasStrayQuote }) => {
    const place = { line, endLine: parser.lines, text: parser.text(), isFollowedByEmpty: false };
    if (!isEmptyRow(parser)) rows.push({ fields, quoted: [...quoted], problem, hasStrayQuote, ...place });
    else if (rows.length > 0) rows[rows.length - 1].isFollowedByEmpty = true;
    return true;
  });
  return rows;
}

/** Dates and times count too. */
export function isNumber(cell: string): boolean {
  return /^[-+]?[\d.,/:-]*\d(e[-+]?\d+)?$/i.test(cell.trim());
}

/** A year may name a column. */
export function isName(cell: string): boolean {
  return !isNumber(cell) || YEAR.test(cell);
}

/** Whether the first row stands out from the others, as names above a column of numbers. */
export function headsNumbers([header, ...below]: SampleRow[]): boolean {
  const isAboveNumbers = (index: number): boolean => {
    const cells = below.flatMap(({ fields }) => fields[index]?.trim() || []);
    const numbers = cells.filter((cell) => isNumber(cell) && !(isNumber(header.fields[index]) && isName(cell)));
    return numbers.length > cells.length / 2;
  };
  return filledIn(header).length > 1 && header.fields.every(isName) && filledIn(header).some(isAboveNumbers);
}

/** Whether a space follows each delimiter, as people type. */
export function isPadded(rows: SampleRow[]): boolean {
  const hasBare = (isSpaced: boolean): boolean =>
    rows.some(({ fields, quoted }) =>
      fields.some((field, index) => index > 0 && !quoted[index] && field !== '' && field.startsWith(' ') === isSpaced),
    );
  return !hasBare(false) && hasBare(true);
}

/** The positions of the cells that hold something. */
export function filledIn(row: Pick<Row, 'fields' | 'quoted'>): number[] {
  return [...row.fields.keys()].filter((index) => isFilled(row, index));
}

/** The share of the rows below the first that its delimiter splits, into no more cells than the first has. */
export function fittingShare(rows: SampleRow[], shortest = 2): number {
  const [header, ...below] = rows;
  const fits = (row: SampleRow): boolean =>
    row.fields.length >= shortest && !row.fields.some((_, at) => at >= header.fields.length && isFilled(row, at));
  return below.length === 0 ? 1 : below.filter(fits).length / below.length;
}

/** The share of them that are as wide as the first. */
export function steadyShare(rows: SampleRow[]): number {
  return fittingShare(rows, rows[0].fields.length);
}
