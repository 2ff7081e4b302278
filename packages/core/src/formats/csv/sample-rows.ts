// The rows at the top of a CSV file, and what each looks like.
import { CsvParser, isEmptyRow } from './parser.js';

export interface SampleRow {
  fields: string[];
  quoted: boolean[];
  hasStrayQuote: boolean;
  /** The number of lines up to its end. */
  endLine: number;
  isFollowedByEmpty: boolean;
}

export const NUMBER = /^\s*[-+]?[\d.,/:-]*\d\s*$/;
const YEAR = /^\s*(19|20)\d\d\s*$/;

export function sampleRows(sample: string, delimiter: string | undefined): SampleRow[] {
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

export function looksLikeHeader(row: SampleRow): boolean {
  return filledCells(row) === widthOf(row) && !hasNumber(row);
}

/** Whether a row of names stands out from the rows below it, by heading a column of numbers or dates. */
export function isClearHeader(rows: SampleRow[], at: number): boolean {
  const header = rows[at];
  const isName = (name: string, index: number): boolean => !NUMBER.test(name) || isInRunOfYears(header, index);
  const headsNumbers = (name: string, index: number): boolean => {
    const cells = rows.slice(at + 1).flatMap(({ fields }) => fields[index]?.trim() || []);
    const numbers = cells.filter((cell) => NUMBER.test(cell) && !(YEAR.test(name) && YEAR.test(cell)));
    return isFilled(header, index) && numbers.length > cells.length / 2;
  };
  return filledCells(header) > 1 && header.fields.every(isName) && header.fields.some(headsNumbers);
}

function isInRunOfYears({ fields }: SampleRow, index: number): boolean {
  const isNextTo = (other: string): boolean => Math.abs(Number(other) - Number(fields[index])) === 1;
  return YEAR.test(fields[index]) && [fields[index - 1], fields[index + 1]].some(isNextTo);
}

export function hasNumber(row: SampleRow): boolean {
  return row.fields.some((field) => NUMBER.test(field));
}

/** Whether a space follows each delimiter, as people type. */
export function isPadded(rows: SampleRow[]): boolean {
  const bare = rows.flatMap(({ fields, quoted }) =>
    fields.filter((field, index) => index > 0 && !quoted[index] && field !== ''),
  );
  return bare.length > 0 && bare.every((field) => field.startsWith(' '));
}

export function widthOf(row: SampleRow): number {
  return row.fields.length;
}

export function filledCells(row: SampleRow): number {
  return row.fields.filter((_, index) => isFilled(row, index)).length;
}

export function isFilled({ fields, quoted }: Pick<SampleRow, 'fields' | 'quoted'>, index: number): boolean {
  return quoted[index] === true || fields[index].trim() !== '';
}
