// Finds the one schema that suits all the records, as the format's `survey`.
import { isDate, isMap, isUint8Array } from 'node:util/types';
import { type ColumnType, isScalar, isStruct, MAX_DEPTH, type StructType } from '../column-type.js';
import { fieldPath, show } from '../messages.js';
import { invalidField, notAnObject } from './errors.js';

const UNKNOWN: ColumnType = { kind: 'null' };
/** An object with more different fields than this is being used as a map, and would make a column of each key. */
const MAX_FIELDS = 10_000;

const DESCRIPTIONS: Partial<Record<ColumnType['kind'], string>> = {
  boolean: 'booleans',
  double: 'numbers',
  int64: 'bigints',
  string: 'strings',
  bytes: 'bytes',
  timestamp: 'Dates',
  list: 'arrays',
  map: 'Maps',
  struct: 'objects',
};

export async function inferType(batches: AsyncIterable<unknown[]>): Promise<StructType> {
  const type: StructType = { kind: 'struct', fields: new Map() };
  for await (const batch of batches) {
    for (const record of batch) {
      if (!isStruct(record)) throw notAnObject(record);
      widenStruct(type, record, '', 0);
    }
  }
  return type;
}

export function combineTypes(summaries: unknown[]): ColumnType {
  const empty: ColumnType = { kind: 'struct', fields: new Map() };
  return (summaries as ColumnType[]).reduce((all, type) => merge(all, type, ''), empty);
}

/** The type that holds `value` too. It may be `known`, changed in place. */
function widen(known: ColumnType, value: unknown, path: string, depth: number): ColumnType {
  const kind = kindOf(value);
  if (kind === 'null') return known;
  if (!kind) {
    const remedy = 'Make it a string, number, bigint, boolean, Date, Buffer, array, Map or plain object';
    throw invalidField(path, `holds ${show(value)}, which Parquet has no type for. ${remedy}`);
  }
  if (depth > MAX_DEPTH) throw invalidField(path, 'is nested too deeply, or contains itself. Flatten it');
  const type = known.kind === 'null' ? emptyType(kind) : known;
  if (type.kind !== kind) throw conflict(path, type.kind, kind);
  if (type.kind === 'struct') widenStruct(type, value as Record<string, unknown>, path, depth);
  else if (type.kind === 'list') {
    for (const item of value as unknown[]) type.item = widen(type.item, item, `${path}[]`, depth + 1);
  } else if (type.kind === 'map') {
    for (const [key, item] of value as Map<unknown, unknown>) {
      type.key = widen(type.key, key, `${path}[key]`, depth + 1);
      if (!isScalar(type.key)) throw invalidField(path, `has the key ${show(key)}. Use strings or numbers as keys`);
      type.value = widen(type.value, item, `${path}[]`, depth + 1);
    }
  }
  return type;
}

function widenStruct({ fields }: StructType, struct: Record<string, unknown>, path: string, depth: number): void {
  for (const name of Object.keys(struct)) {
    const [known, value] = [fields.get(name), struct[name]];
    if (known && isScalar(known) && known.kind === kindOf(value)) continue;
    setField(fields, name, widen(known ?? UNKNOWN, value, fieldPath(path, name), depth + 1), path);
  }
}

function merge(first: ColumnType, second: ColumnType, path: string): ColumnType {
  if (first.kind === 'null' || second.kind === 'null') return first.kind === 'null' ? second : first;
  if (first.kind !== second.kind) throw conflict(path, first.kind, second.kind);
  if (first.kind === 'list' && second.kind === 'list') first.item = merge(first.item, second.item, `${path}[]`);
  else if (first.kind === 'map' && second.kind === 'map') {
    first.key = merge(first.key, second.key, `${path}[key]`);
    first.value = merge(first.value, second.value, `${path}[]`);
  } else if (first.kind === 'struct' && second.kind === 'struct') {
    for (const [name, type] of second.fields)
      setField(first.fields, name, merge(first.fields.get(name) ?? UNKNOWN, type, fieldPath(path, name)), path);
  }
  return first;
}

function setField(fields: StructType['fields'], name: string, type: ColumnType, path: string): void {
  if (fields.set(name, type).size <= MAX_FIELDS) return;
  const problem = `is one of over ${MAX_FIELDS} different fields, and each would be a column`;
  throw invalidField(fieldPath(path, name), `${problem}. Hold them in a Map, or give a schema`);
}

function kindOf(value: unknown): Exclude<ColumnType['kind'], 'decimal'> | undefined {
  if (typeof value === 'string') return 'string';
  // Even if all are whole, so that a column does not change its type from one run to the next.
  if (typeof value === 'number') return 'double';
  if (typeof value === 'bigint') return 'int64';
  if (typeof value === 'boolean') return 'boolean';
  if (value === null || value === undefined) return 'null';
  if (Array.isArray(value)) return 'list';
  if (isStruct(value)) return 'struct';
  if (isDate(value)) return 'timestamp';
  if (isUint8Array(value)) return 'bytes';
  return isMap(value) ? 'map' : undefined;
}

function emptyType(kind: Exclude<ColumnType['kind'], 'decimal'>): ColumnType {
  if (kind === 'struct') return { kind, fields: new Map() };
  if (kind === 'list') return { kind, item: UNKNOWN };
  return kind === 'map' ? { kind, key: UNKNOWN, value: UNKNOWN } : { kind };
}

function conflict(path: string, first: ColumnType['kind'], second: ColumnType['kind']): Error {
  const problem = `holds both ${DESCRIPTIONS[first]} and ${DESCRIPTIONS[second]}, and a column has one type`;
  return invalidField(path, `${problem}. Convert the values to one type, or give a schema with a type that holds both`);
}
