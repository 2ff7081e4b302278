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

/**
 * The type of the built-in text formats. They can both read and save, and they read plain arrays of records, so a
 * format of your own can build on them.
 */
type RowFormat<T, Written> = Omit<FileFormat<T, Written>, 'read' | 'write'> & {
  /** Reads the records of one split of a file, in batches. */
  read(file: InputFile, split: ByteRange, context: ReadContext): AsyncIterable<T[]>;
  /** Turns batches of records into the bytes of one file. */
  write: (batches: AsyncIterable<Written[]>, context: WriteContext) => AsyncIterable<Uint8Array>;
};

/** The format of plain text files, for `sc.read` and `rdd.save`. Each line is a record. */
export function text(options: TextFormatOptions = {}): RowFormat<string, string | number | bigint | boolean> {
  return typed({ name: 'text', settings: textSettings(checkOptions('text()', options, TEXT_OPTIONS)) });
}

/**
 * The format of files that have a JSON value on each line, for `sc.read` and `rdd.save`. The records are not checked
 * against `T`.
 */
export function jsonLines<T = unknown>(options: TextFormatOptions = {}): RowFormat<T, unknown> {
  return typed({ name: 'jsonLines', settings: textSettings(checkOptions('jsonLines()', options, TEXT_OPTIONS)) });
}

/**
 * The format of CSV files, for `sc.read` and `rdd.save`. Each row is read as an object whose field names come from its
 * file's header, or as an array with `header: false`. Values are strings, unless `columns` gives them a type.
 */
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
