import { AfterglowError, checkOptions } from '@afterglow/core/backend';
import type { StructType } from './column-type.js';
import { show } from './messages.js';
import { parseSchema } from './notation.js';

/** The type of a column: a name, `[item]` for a list, `{ field: type }` for a struct, or `new Map([[key, value]])`. */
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

/** The type of each column, by its name. */
export interface ParquetSchema {
  readonly [field: string]: ParquetType;
}

export interface ParquetOptions {
  /** For reading: the columns that each record gets, in this order. By default, all. */
  columns?: readonly string[];
  /** For saving: every column, in place of inferring them. For reading: the columns to convert. */
  schema?: ParquetSchema;
  /** For reading: what a 64-bit integer becomes. `'number'` refuses one that is too large to be exact. */
  integers?: 'bigint' | 'number';
  /** For saving. The default is `'snappy'`. */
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
