import { hasNamedFields } from '@afterglow/core/backend';

export const SCALAR_NAMES = [
  'boolean',
  'int32',
  'int64',
  'float',
  'double',
  'string',
  'bytes',
  'date',
  'timestamp',
  'json',
] as const;

export interface DecimalType {
  kind: 'decimal';
  precision: number;
  scale: number;
}

/** `null` is inferred for a column in which no value was seen. */
export type ScalarType = { kind: (typeof SCALAR_NAMES)[number] | 'null' } | DecimalType;

export interface StructType {
  kind: 'struct';
  fields: Map<string, ColumnType>;
}

/** A type that was given in a schema, or inferred from records. Any value may be null, except the key of a map. */
export type ColumnType =
  ScalarType | StructType | { kind: 'list'; item: ColumnType } | { kind: 'map'; key: ColumnType; value: ColumnType };

/** How deeply values may be nested. An object that contains itself reaches this. */
export const MAX_DEPTH = 50;

export function isScalar(type: ColumnType): type is ScalarType {
  return type.kind !== 'struct' && type.kind !== 'list' && type.kind !== 'map';
}

export function nameOf(type: ColumnType): string {
  return type.kind === 'decimal' ? `decimal(${type.precision},${type.scale})` : type.kind;
}

/** Whether its fields are all that there is to it, which is not so for a Set, an array or a URL. */
export function isStruct(value: unknown): value is Record<string, unknown> {
  return hasNamedFields(value);
}
