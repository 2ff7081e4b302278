import { checkBoolean, checkChoice, checkInteger, invalid } from '../../support/check.js';
import {
  onlyForReading,
  TEXT_OPTIONS,
  type TextFormatOptions,
  type TextSettings,
  textSettings,
} from '../text/settings.js';

/** The types that a CSV column can be converted to. */
export type ColumnType = 'string' | 'number' | 'date' | 'boolean';

/**
 * The value of a CSV cell, for each type of column. An empty cell is `null` in a `number`, `date` or `boolean` column,
 * and stays empty text in a `string` column.
 */
export type Cell = { string: string; number: number | null; date: Date | null; boolean: boolean | null };

/** A row of a CSV file. The columns that the option `columns` names have their types, and all others are text. */
export type CsvRecord<Columns extends Record<string, ColumnType>> = {
  -readonly [Name in keyof Columns]: Cell[Columns[Name]];
} & Record<string, string>;

/** The options that `sc.csvFile` and `csv()` have in common. */
export interface CsvReadOptions {
  /** Whether the first row names the columns. The default is true. If it is false, rows are read as arrays. */
  header?: boolean;
  /**
   * The character between fields. By default, reading detects a comma, a semicolon, a tab or `|` in each file, and
   * saving uses a comma.
   */
  delimiter?: string;
  /**
   * The number of lines above the header, which reading skips. By default, a title or notes above the header are
   * detected and skipped, with a warning.
   */
  skipLines?: number;
  /** The decimal mark in columns of numbers, for reading. By default it is detected. */
  decimal?: '.' | ',';
  /**
   * Whether the day or the month comes first in a date such as `03/04/2024`, for reading. By default it is detected.
   */
  dateOrder?: 'DMY' | 'MDY';
  /** The character around quoted fields, for reading. The default is `"`. With `false`, quotes are ordinary text. */
  quote?: string | false;
  /**
   * An escape character such as a backslash, for reading. A quote, a delimiter or another escape character that follows
   * it is ordinary text. By default there is none.
   */
  escape?: string;
  /**
   * More texts that are read as `null` in columns of numbers, dates or booleans, such as `['n/a', '-']`. An empty cell
   * there is always `null`.
   */
  nulls?: readonly string[];
}

/** The options of `csv()`. */
export interface CsvFormatOptions extends TextFormatOptions, CsvReadOptions {
  /**
   * For reading, an object that gives the types of columns, such as `{ total: 'number' }`. For saving, an array of the
   * fields to write, in order.
   */
  columns?: Record<string, ColumnType> | readonly string[];
  /** When saving, puts an apostrophe before text that a spreadsheet would run as a formula. The default is true. */
  escapeFormulas?: boolean;
}

export const CSV_READ_OPTIONS = [
  'header',
  'delimiter',
  'skipLines',
  'columns',
  'decimal',
  'dateOrder',
  'quote',
  'escape',
  'nulls',
] as const;
export const CSV_OPTIONS = [...TEXT_OPTIONS, ...CSV_READ_OPTIONS, 'escapeFormulas'] as const;

export interface CsvSettings extends TextSettings {
  header: boolean;
  delimiter: string | undefined;
  skipLines: number | undefined;
  columns: [name: string, type: ColumnType][];
  decimal: '.' | ',' | undefined;
  dateOrder: 'DMY' | 'MDY' | undefined;
  /** These three are `undefined` for their defaults, which keeps them out of fingerprints. */
  quote: string | false | undefined;
  escape: string | undefined;
  nulls: string[] | undefined;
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
    ...checkQuoting(options),
    nulls: checkNulls(options.nulls),
    savedColumns: use === 'saving' && columns !== undefined ? checkColumnNames(columns) : undefined,
    escapeFormulas: checkBoolean('escapeFormulas', escapeFormulas),
  };
}

/** Throws for a setting that saving would ignore. */
export function checkSavable(settings: CsvSettings): void {
  if (settings.decimal === ',') throw onlyForReading('decimal', 'have decimal points');
  if (settings.skipLines) throw onlyForReading('skipLines', 'have no lines above the header');
  if (settings.quote !== undefined) throw onlyForReading('quote', 'have double quotes around fields that need them');
  if (settings.escape !== undefined) throw onlyForReading('escape', 'double the quotes inside a field');
}

function checkQuoting({ quote = '"', escape: mark, delimiter }: CsvReadOptions): Pick<CsvSettings, 'quote' | 'escape'> {
  const isMark = (value: unknown): boolean =>
    typeof value === 'string' && /^[^\s,;|]$/.test(value) && value !== delimiter;
  const expected = 'one character that is not a space, a line end or a delimiter';
  if (quote !== false && !isMark(quote)) throw invalid('quote', `false, or ${expected}`, quote);
  if (mark !== undefined && !isMark(mark)) throw invalid('escape', expected, mark);
  return { quote: quote === '"' ? undefined : quote, escape: mark === quote ? undefined : mark };
}

function checkNulls(nulls: unknown = []): string[] | undefined {
  if (!Array.isArray(nulls) || ![...nulls].every((text) => typeof text === 'string'))
    throw invalid('nulls', "an array of texts, such as ['n/a', '-']", nulls);
  const texts = [...new Set<string>(nulls.map((text) => text.trim()))].filter((text) => text !== '');
  return texts.length > 0 ? texts.sort() : undefined;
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
