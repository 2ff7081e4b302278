// How each kind of stored column is read, as JavaScript for a generated loop. Calling a function for each value
// instead makes such a loop half as slow again.
import type { ByteReader } from '../codec/bytes.js';
import { NumberKind } from '../codec/column-format.js';
import { findNumbers, readNumbers } from '../codec/number-columns.js';
import { readCodes } from '../codec/string-columns.js';
import type { Cell } from './scope.js';

export function valueCell(values: unknown[]): Cell {
  return (scope) => `${scope.name(values)}[i]`;
}

const NUMBER_AT: Record<number, string> = {
  [NumberKind.uint8]: '.getUint8(i)',
  [NumberKind.int16]: '.getInt16(2 * i, true)',
  [NumberKind.int32]: '.getInt32(4 * i, true)',
  [NumberKind.float64]: '.getFloat64(8 * i, true)',
};

export function numberCell(input: ByteReader, count: number): Cell {
  const { kind, view } = findNumbers(input, count);
  return (scope) => scope.name(view) + NUMBER_AT[kind];
}

export function booleanCell(input: ByteReader, count: number): Cell {
  const { view } = findNumbers(input, count);
  return (scope) => `(${scope.name(view)}.getUint8(i) !== 0)`;
}

export function stringCell(input: ByteReader, count: number): Cell {
  const ends = readNumbers(input, count);
  const text = input.text();
  for (let row = 1; row < count; row++) ends[row] += ends[row - 1];
  return (scope) => {
    const end = scope.name(ends);
    return `${scope.name(text)}.substring(i === 0 ? 0 : ${end}[i - 1], ${end}[i])`;
  };
}

export function dictionaryCell(input: ByteReader, count: number): Cell {
  const { texts, codes } = readCodes(input, count);
  return (scope) => `${scope.name(texts)}[${scope.name(codes)}[i]]`;
}
