import { checkBoolean, checkChoice, checkInteger, invalid } from '../../support/check.js';
import { TEXT_OPTIONS, type TextFormatOptions, type TextSettings, textSettings } from '../text/settings.js';

export type ColumnType = 'string' | 'number' | 'date' | 'boolean';

export type Cell = { string: string; number: number | null; date: Date | null; boolean: boolean | null };

/** A CSV row: the converted columns, and text under every other name. */
export type CsvRecord<Columns extends Record<string, ColumnType>> = {
  -readonly [Name in keyof Columns]: Cell[Columns[Name]];
} & Record<string, string>;

/** What `csvFile` and `csv()` take alike. */
export interface CsvReadOptions {
  /** Whether the first row names the columns. Without one, records are read as arrays. */
  header?: boolean;
  delimiter?: string;
  /** For reading: the number of lines above the header. */
  skipLines?: number;
  decimal?: '.' | ',';
  dateOrder?: 'DMY' | 'MDY';
}

/** The options of `csvFile` and of `saveAsCsvFile` that describe the files. */
export interface CsvFormatOptions extends TextFormatOptions, CsvReadOptions {
  /** For reading, an object gives the types of columns. For saving, an array gives the fields and their order. */
  columns?: Record<string, ColumnType> | readonly string[];
  /** For saving: puts an apostrophe before text that a spreadsheet would run as a formula. True by default. */
  escapeFormulas?: boolean;
}

export const CSV_READ_OPTIONS = ['header', 'delimiter', 'skipLines', 'columns', 'decimal', 'dateOrder'] as const;
export const CSV_OPTIONS = [...TEXT_OPTIONS, ...CSV_READ_OPTIONS, 'escapeFormulas'] as const;

export interface CsvSettings extends TextSettings {
  header: boolean;
  delimiter: string | undefined;
  skipLines: number | undefined;
  columns: [name: string, type: ColumnType][];
  decimal: '.' | ',' | undefined;
  dateOrder: 'DMY' | 'MDY' | undefined;
  /** Without these, each saved file has the fields of its first record. */
  savedColumns: string[] | undefined;
  escapeFormulas: boolean;
}

/** `use` says what `options.columns` has to be. */
export function csvSettings(options: CsvFormatOptions, use: 'reading' | 'saving'): CsvSettings {
  const { header = true, delimiter, skipLines, columns, decimal, dateOrder, escapeFormulas = true } = options;
  return {
    ...textSettings(options),
    header: checkBoolean('header', header),
    delimiter: delimiter === undefined ? undefined : checkDelimiter(delimiter),
    skipLines: skipLines === undefined ? undefined : checkInteger('skipLines', skipLines),
    columns: use === 'reading' && columns !== undefined ? checkColumnTypes(columns) : [],
    decimal: checkChoice('decimal', decimal, ['.', ',', undefined] as const),
    dateOrder: checkChoice('dateOrder', dateOrder, ['DMY', 'MDY', undefined] as const),
    savedColumns: use === 'saving' && columns !== undefined ? checkColumnNames(columns) : undefined,
    escapeFormulas: checkBoolean('escapeFormulas', escapeFormulas),
  };
}

function checkDelimiter(delimiter: string): string {
  if (typeof delimiter === 'string' && /^[^"\r\n]$/.test(delimiter)) return delimiter;
  throw invalid('delimiter', 'one character, and not a quote or a line end', delimiter);
}

function checkColumnTypes(columns: unknown): CsvSettings['columns'] {
  if (typeof columns !== 'object' || columns === null || Array.isArray(columns))
    throw invalid('columns', "an object such as { age: 'number' }", columns);
  return Object.entries(columns).map(([name, type]) => [
    name,
    checkChoice<ColumnType>(`The type of column "${name}"`, type, ['string', 'number', 'date', 'boolean']),
  ]);
}

function checkColumnNames(columns: unknown): string[] {
  const isText = (name: unknown): name is string => typeof name === 'string';
  if (Array.isArray(columns) && columns.every(isText) && new Set(columns).size === columns.length) return [...columns];
  throw invalid('columns', 'an array of different field names', columns);
}
