import type { SchemaElement } from 'hyparquet';

/** What the raw values of a leaf mean. */
export type StoredType =
  | { kind: 'boolean' | 'number' | 'float16' | 'date' | 'interval' }
  | { kind: 'string' | 'json' | 'uuid' | 'bytes' }
  | { kind: 'integer'; bits: 32 | 64; isUnsigned: boolean }
  | { kind: 'decimal'; scale: number }
  /** It counts units of a second that have this many decimal places. */
  | { kind: 'time'; places: number }
  | { kind: 'timestamp'; places: number; isInt96: boolean };

const PLACES: Record<string, number> = { MILLIS: 3, MICROS: 6, NANOS: 9 };

/** Older files have only a converted type, and some newer ones only a logical type. */
export function storedTypeOf({ type, logical_type: logical, converted_type, scale = 0 }: SchemaElement): StoredType {
  const [converted, detail = ''] = converted_type?.split('_') ?? [];
  const annotation = logical?.type ?? converted;
  const places = PLACES[logical && 'unit' in logical ? logical.unit : detail];
  if (annotation === 'DECIMAL') return { kind: 'decimal', scale: logical?.type === 'DECIMAL' ? logical.scale : scale };
  switch (type) {
    case 'BOOLEAN':
      return { kind: 'boolean' };
    case 'FLOAT':
    case 'DOUBLE':
      return { kind: 'number' };
    case 'INT96':
      return { kind: 'timestamp', places: 9, isInt96: true };
    case 'INT32':
    case 'INT64': {
      if (annotation === 'DATE') return { kind: 'date' };
      if (annotation === 'TIME') return { kind: 'time', places };
      if (annotation === 'TIMESTAMP') return { kind: 'timestamp', places, isInt96: false };
      const isUnsigned = logical?.type === 'INTEGER' ? !logical.isSigned : converted === 'UINT';
      return { kind: 'integer', bits: type === 'INT32' ? 32 : 64, isUnsigned };
    }
  }
  if (annotation === 'STRING' || annotation === 'UTF8' || annotation === 'ENUM') return { kind: 'string' };
  if (annotation === 'JSON') return { kind: 'json' };
  if (annotation === 'UUID') return { kind: 'uuid' };
  if (annotation === 'FLOAT16') return { kind: 'float16' };
  return { kind: annotation === 'INTERVAL' ? 'interval' : 'bytes' };
}
