// The formats that users pass to `sc.read` and `rdd.save`.
import type { ByteRange, FileFormat, InputFile, ReadContext, WriteContext } from '../contracts/file-format.js';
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

/** A format that reads and saves, and whose `read` gives arrays of records, so that another format can build on it. */
type RowFormat<T, Written> = Omit<FileFormat<T, Written>, 'read' | 'write'> & {
  read(file: InputFile, split: ByteRange, context: ReadContext): AsyncIterable<T[]>;
  write: (batches: AsyncIterable<Written[]>, context: WriteContext) => AsyncIterable<Uint8Array>;
};

/** A record for each line. */
export function text(options: TextFormatOptions = {}): RowFormat<string, string | number | bigint | boolean> {
  return typed({ name: 'text', settings: textSettings(checkOptions('text()', options, TEXT_OPTIONS)) });
}

/** A record for each line of JSON. `T` is taken on trust. */
export function jsonLines<T = unknown>(options: TextFormatOptions = {}): RowFormat<T, unknown> {
  return typed({ name: 'jsonLines', settings: textSettings(checkOptions('jsonLines()', options, TEXT_OPTIONS)) });
}

/** Rows, as objects keyed by each file's header, or with `header: false` as arrays. */
export function csv(
  options: CsvFormatOptions & { header: false; columns?: readonly string[] },
): RowFormat<string[], unknown>;
export function csv(options: CsvFormatOptions & { header: false }): RowFormat<Cell[ColumnType][], unknown>;
export function csv<const Columns extends Record<string, ColumnType> = Record<never, never>>(
  options?: CsvFormatOptions & { columns?: Columns | readonly string[] },
): RowFormat<CsvRecord<Columns>, unknown>;
export function csv(options: CsvFormatOptions = {}): RowFormat<unknown, unknown> {
  const { columns } = checkOptions('csv()', options, CSV_OPTIONS);
  return typed({ name: 'csv', settings: csvSettings(options, Array.isArray(columns) ? 'saving' : 'reading') });
}

function typed<T>(description: BuiltInFormat): RowFormat<T, unknown> {
  return builtInFormat(description) as RowFormat<T, unknown>;
}
