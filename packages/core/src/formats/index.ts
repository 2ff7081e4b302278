// The formats that users pass to `sc.read` and `rdd.save`.
import type { FileFormat } from '../contracts/file-format.js';
import { checkOptions } from '../support/check.js';
import { type BuiltInFormat, builtInFormat } from './built-in.js';
import {
  type Cell,
  type ColumnType,
  CSV_OPTIONS,
  type CsvFormatOptions,
  type CsvRecord,
  csvSettings,
} from './csv/settings.js';
import { TEXT_OPTIONS, type TextFormatOptions, textSettings } from './text/settings.js';

/** A record for each line. */
export function text(options: TextFormatOptions = {}): FileFormat<string, string | number | bigint | boolean> {
  return typed({ name: 'text', settings: textSettings(checkOptions('text()', options, TEXT_OPTIONS)) });
}

/** A record for each line of JSON. `T` is taken on trust. */
export function jsonLines<T = unknown>(options: TextFormatOptions = {}): FileFormat<T, unknown> {
  return typed({ name: 'jsonLines', settings: textSettings(checkOptions('jsonLines()', options, TEXT_OPTIONS)) });
}

/** Rows, as objects keyed by each file's header, or with `header: false` as arrays. */
export function csv(
  options: CsvFormatOptions & { header: false; columns?: readonly string[] },
): FileFormat<string[], unknown>;
export function csv(options: CsvFormatOptions & { header: false }): FileFormat<Cell[ColumnType][], unknown>;
export function csv<const Columns extends Record<string, ColumnType> = Record<never, never>>(
  options?: CsvFormatOptions & { columns?: Columns | readonly string[] },
): FileFormat<CsvRecord<Columns>, unknown>;
export function csv(options: CsvFormatOptions = {}): FileFormat {
  const { columns } = checkOptions('csv()', options, CSV_OPTIONS);
  return builtInFormat({ name: 'csv', settings: csvSettings(options, Array.isArray(columns) ? 'saving' : 'reading') });
}

function typed<T>(description: BuiltInFormat): FileFormat<T, unknown> {
  return builtInFormat(description) as FileFormat<T, unknown>;
}
