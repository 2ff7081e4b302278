import { AfterglowError, checkOptions } from '@afterglow/core/backend';
import type { StructType } from './column-type.js';
import { show } from './messages.js';
import { parseSchema } from './notation.js';

/**
 * The type of a Parquet column. It is a name such as `'int32'` or `'decimal(18,2)'`, `[item]` for a list,
 * `{ field: type }` for a struct, or `new Map([[key, value]])` for a map.
 */
export type ParquetType =
  | 'boolean'
  | 'int32'
  | 'int64'
  | 'float'
  | 'double'
  | 'string'
  | 'bytes'
  | 'date'
  | 'timestamp'
  | 'json'
  | 'number'
  | 'bigint'
  // Such as 'decimal(18,2)', or a name in capitals. `string & {}` keeps editors suggesting the names above.
  | (string & {})
  | readonly ParquetType[]
  | ReadonlyMap<string, ParquetType>
  | ParquetSchema;

/** The types of the columns of a Parquet file, or of the fields of a struct. */
export interface ParquetSchema {
  /** The type of the column or field with this name. */
  readonly [field: string]: ParquetType;
}

/** The options of `parquet()`. */
export interface ParquetOptions {
  /** The columns to read, in this order. By default, all are read. Saving refuses this option. */
  columns?: readonly string[];
  /**
   * For saving, the type of every column; by default the types are inferred, in an extra pass over the records. For
   * reading, the columns to convert and the types to convert them to.
   */
  schema?: ParquetSchema;
  /**
   * What a 64-bit integer is read as. The default is `'bigint'`. With `'number'`, an integer that is too large to be
   * exact is an error.
   */
  integers?: 'bigint' | 'number';
  /** How saved files are compressed. The default is `'snappy'`. */
  compression?: 'snappy' | 'gzip' | 'none';
}

/** The options, checked and copied. */
export interface Settings {
  columns: string[] | undefined;
  schema: StructType | undefined;
  integers: NonNullable<ParquetOptions['integers']>;
  compression: NonNullable<ParquetOptions['compression']>;
}

export function settingsOf(options: ParquetOptions): Settings {
  checkOptions('parquet()', options, ['columns', 'schema', 'integers', 'compression']);
  const { columns, schema, integers = 'bigint', compression = 'snappy' } = options;
  if (columns !== undefined && !areNames(columns)) throw invalid('columns', 'an array of different names', columns);
  if (!['bigint', 'number'].includes(integers)) throw invalid('integers', "'bigint' or 'number'", integers);
  if (!['snappy', 'gzip', 'none'].includes(compression))
    throw invalid('compression', "'snappy', 'gzip' or 'none'", compression);
  return {
    columns: columns && [...columns],
    schema: schema === undefined ? undefined : parseSchema(schema),
    integers,
    compression,
  };
}

function areNames(names: unknown): boolean {
  return Array.isArray(names) && new Set(names.filter((name) => typeof name === 'string')).size === names.length;
}

function invalid(option: string, expected: string, value: unknown): AfterglowError {
  const message = `The ${option} option of parquet() must be ${expected}, but it is ${show(value)}.`;
  return new AfterglowError('INVALID_ARGUMENT', message);
}
