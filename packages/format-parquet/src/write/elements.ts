// Turns types into the flat list of elements that is the schema of a Parquet file.
import type { ParquetWriter } from 'hyparquet-writer';
import type { ColumnType, DecimalType, ScalarType, StructType } from '../column-type.js';
import { fieldPath } from '../messages.js';
import { invalidField } from './errors.js';

/** As the writer's own version of hyparquet has it. */
export type SchemaElement = ParquetWriter['schema'][number];
type Storage = Omit<SchemaElement, 'name'>;

const SCALARS: Record<Exclude<ScalarType['kind'], 'decimal'>, Storage> = {
  null: { type: 'INT32', logical_type: { type: 'NULL' } },
  boolean: { type: 'BOOLEAN' },
  int32: { type: 'INT32' },
  int64: { type: 'INT64' },
  float: { type: 'FLOAT' },
  double: { type: 'DOUBLE' },
  bytes: { type: 'BYTE_ARRAY' },
  string: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } },
  json: { type: 'BYTE_ARRAY', converted_type: 'JSON', logical_type: { type: 'JSON' } },
  date: { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } },
  timestamp: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MILLIS',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
  },
};

export function elementsOf(schema: StructType): SchemaElement[] {
  return [{ name: 'schema', num_children: schema.fields.size }, ...fieldsOf(schema, '')];
}

function fieldsOf({ fields }: StructType, parent: string): SchemaElement[] {
  return [...fields].flatMap(([name, type]) => {
    const path = fieldPath(parent, name);
    if (!name.isWellFormed()) throw invalidField(path, 'has half of a surrogate pair in its name. Rename it');
    return elements(name, type, path);
  });
}

function elements(name: string, type: ColumnType, path: string): SchemaElement[] {
  const field = { name, repetition_type: 'OPTIONAL' } as const;
  switch (type.kind) {
    case 'struct':
      if (type.fields.size === 0)
        throw invalidField(path, "only holds {}, and a struct needs a field. Leave it out, or give it the type 'json'");
      return [{ ...field, num_children: type.fields.size }, ...fieldsOf(type, path)];
    case 'list':
      return [
        { ...field, num_children: 1, converted_type: 'LIST', logical_type: { type: 'LIST' } },
        { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
        ...elements('element', type.item, `${path}[]`),
      ];
    case 'map': {
      // A key is never null, so maps that were all empty need some other type for it.
      const [key] = elements('key', type.key.kind === 'null' ? { kind: 'string' } : type.key, path);
      return [
        { ...field, num_children: 1, converted_type: 'MAP', logical_type: { type: 'MAP' } },
        { name: 'key_value', repetition_type: 'REPEATED', num_children: 2 },
        { ...key, repetition_type: 'REQUIRED' },
        ...elements('value', type.value, `${path}[]`),
      ];
    }
    default:
      return [{ ...field, ...(type.kind === 'decimal' ? decimalStorage(type) : SCALARS[type.kind]) }];
  }
}

function decimalStorage({ precision, scale }: DecimalType): Storage {
  const storage: Storage =
    precision > 18 ? { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16 } : { type: precision > 9 ? 'INT64' : 'INT32' };
  return {
    ...storage,
    precision,
    scale,
    converted_type: 'DECIMAL',
    logical_type: { type: 'DECIMAL', precision, scale },
  };
}
