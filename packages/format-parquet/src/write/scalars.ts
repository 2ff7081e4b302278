// Checks single values, and gives them in a form that the library stores without changing them.
import { isDate, isUint8Array } from 'node:util/types';
import { isStruct, MAX_DEPTH, nameOf, type ScalarType } from '../column-type.js';
import { type Numeric, toDays, toDouble, toFloat, toInt32, toInt64, toUnscaled } from '../exact.js';
import { Misfit } from '../messages.js';

export type Stored = boolean | number | bigint | string | Uint8Array;

/** It is never given null, and throws a `Misfit` for a value that would not read back the same. */
export function scalarEncoder(type: ScalarType): (value: unknown) => Stored {
  const refuse = (value: unknown): never => {
    throw new Misfit(value, `is not of the type ${nameOf(type)}`, 'Convert it, or change the schema');
  };
  const numeric = (value: unknown): Numeric =>
    typeof value === 'number' || typeof value === 'bigint' ? value : refuse(value);
  const date = (value: unknown): Date => (isDate(value) ? checkDate(value) : refuse(value));
  switch (type.kind) {
    case 'null':
      return refuse;
    case 'boolean':
      return (value) => (typeof value === 'boolean' ? value : refuse(value));
    case 'int32':
      return (value) => toInt32(numeric(value));
    case 'int64':
      return (value) => toInt64(numeric(value));
    case 'float':
      return (value) => toFloat(numeric(value));
    case 'double':
      return (value) => toDouble(numeric(value));
    case 'decimal':
      return (value) => toUnscaled(typeof value === 'string' ? value : numeric(value), type);
    case 'string':
      return (value) => (typeof value === 'string' ? checkText(value) : refuse(value));
    case 'bytes':
      return (value) => (isUint8Array(value) ? Buffer.from(value) : refuse(value));
    case 'date':
      return (value) => toDays(date(value));
    case 'timestamp':
      return (value) => date(value).getTime();
    case 'json':
      return (value) => jsonText(value, 0);
  }
}

function checkDate(date: Date): Date {
  if (Number.isNaN(date.getTime())) throw new Misfit(date, 'is not a valid date', 'Use null for a missing date');
  return date;
}

function checkText(text: string): string {
  if (text.isWellFormed()) return text;
  throw new Misfit(text, 'has half of a surrogate pair, and UTF-8 cannot hold that', 'Call toWellFormed() on it');
}

/** Unlike `JSON.stringify`, it refuses what would be read back as something else, such as NaN, a Date or a Map. */
function jsonText(value: unknown, depth: number): string {
  if (depth > MAX_DEPTH) throw new Misfit(value, 'is nested too deeply, or contains itself', 'Flatten it');
  if (value === null || value === undefined) return 'null';
  if (Object.is(value, -0)) return '-0';
  if (typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${Array.from(value, (item) => jsonText(item, depth + 1))}]`;
  if (!isStruct(value)) throw new Misfit(value, 'cannot be written as JSON', 'Make it a string or a plain object');
  const fields = Object.entries(value).filter(([, field]) => field !== undefined);
  return `{${fields.map(([name, field]) => `${JSON.stringify(name)}:${jsonText(field, depth + 1)}`)}}`;
}
