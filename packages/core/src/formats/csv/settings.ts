import { checkBoolean, checkChoice, checkInteger, invalid } from '../../support/check.js';
import {
  onlyForReading,
  TEXT_OPTIONS,
  type TextFormatOptions,
  type TextSettings,
  textSettings,
} from '../text/settings.js';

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
  /** For reading: the character around quoted fields, or `false` if no field is quoted. `"` by default. */
  quote?: string | false;
  /** For reading: a character, such as a backslash, that makes text of a quote, a delimiter or itself after it. */
  escape?: string;
  /** For reading: the texts that mean no value in a column of numbers, dates or booleans, besides an empty cell. */
  nulls?: readonly string[];
}

/** The options of `csvFile` and of `saveAsCsvFile` that describe the files. */
export interface CsvFormatOptions extends TextFormatOptions, CsvReadOptions {
  /** For reading, an object gives the types of columns. For saving, an array gives the fields and their order. */
  columns?: Record<string, ColumnType> | readonly string[];
  /** For saving: puts an apostrophe before text that a spreadsheet would run as a formula. True by default. */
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
