// Turns the `schema` option into types.
import { AfterglowError } from '@afterglow/core/backend';
import {
  type ColumnType,
  isScalar,
  isStruct,
  MAX_DEPTH,
  SCALAR_NAMES,
  type ScalarType,
  type StructType,
} from './column-type.js';
import { fieldPath, show } from './messages.js';

const ALIASES = new Map([
  ['number', 'double'],
  ['bigint', 'int64'],
]);
const MAX_PRECISION = 38;

export function parseSchema(schema: unknown): StructType {
  if (isStruct(schema)) return parseStruct(schema, '', 0);
  throw invalid('', schema, "Give an object, such as { id: 'int64', name: 'string' }");
}

function parseType(given: unknown, path: string, depth: number): ColumnType {
  if (depth > MAX_DEPTH) throw invalid(path, given, `Nest types at most ${MAX_DEPTH} deep`);
  if (typeof given === 'string') return parseName(given, path);
  if (isStruct(given)) return parseStruct(given, path, depth);
  if (Array.isArray(given) && given.length === 1)
    return { kind: 'list', item: parseType(given[0], `${path}[]`, depth + 1) };
  if (given instanceof Map && given.size === 1) {
    const [key, value] = [...given][0].map((part) => parseType(part, `${path}[]`, depth + 1));
    if (isScalar(key)) return { kind: 'map', key, value };
  }
  const forms = "a name such as 'string', a list such as ['string'], a struct such as { id: 'int64' }";
  throw invalid(path, given, `Give ${forms}, or a map such as new Map([['string', 'double']])`);
}

function parseStruct(given: Record<string, unknown>, path: string, depth: number): StructType {
  const names = Object.keys(given);
  if (names.length === 0) throw invalid(path, given, 'Give it at least one field');
  const fields = names.map((name) => [name, parseType(given[name], fieldPath(path, name), depth + 1)] as const);
  return { kind: 'struct', fields: new Map(fields) };
}

function parseName(given: string, path: string): ScalarType {
  const name = given.toLowerCase();
  const kind = SCALAR_NAMES.find((known) => known === (ALIASES.get(name) ?? name));
  if (kind) return { kind };
  const digits = /^decimal\( *(\d+) *, *(\d+) *\)$/.exec(name);
  if (!digits) throw invalid(path, given, `Use one of: ${SCALAR_NAMES.join(', ')}, or a decimal such as decimal(18,2)`);
  const [precision, scale] = digits.slice(1).map(Number);
  if (precision >= 1 && precision <= MAX_PRECISION && scale <= precision) return { kind: 'decimal', precision, scale };
  throw invalid(path, given, `Give a precision from 1 to ${MAX_PRECISION}, and a scale that is no larger`);
}

function invalid(path: string, given: unknown, remedy: string): AfterglowError {
  const subject = path === '' ? 'The schema' : `The type of "${path}" in the schema`;
  return new AfterglowError('INVALID_ARGUMENT', `${subject} of parquet() cannot be ${show(given)}. ${remedy}.`);
}
