// Each kind of column has a function of its own here, so that V8 sees one kind of array in each, and can inline it.
import type { ByteReader } from '../codec/bytes.js';
import { NumberKind } from '../codec/column-format.js';
import { findNumbers, integerAt, readNumbers } from '../codec/number-columns.js';
import { readCodes } from '../codec/string-columns.js';

/** Gives the value of one column in a row. */
export type Cell<T = unknown> = (row: number) => T;

export function valueCell(values: unknown[]): Cell {
  return (row) => values[row];
}

export function numberCell(input: ByteReader, count: number): Cell<number> {
  const { kind, view } = findNumbers(input, count);
  return kind === NumberKind.float64 ? (row) => view.getFloat64(8 * row, true) : (row) => integerAt(view, kind, row);
}

export function booleanCell(input: ByteReader, count: number): Cell {
  const { view } = findNumbers(input, count);
  return (row) => view.getUint8(row) !== 0;
}

export function dateCell(time: Cell<number>): Cell {
  return (row) => new Date(time(row));
}

export function stringCell(input: ByteReader, count: number): Cell {
  const ends = readNumbers(input, count);
  const text = input.text();
  for (let row = 1; row < count; row++) ends[row] += ends[row - 1];
  return (row) => text.slice(row === 0 ? 0 : ends[row - 1], ends[row]);
}

export function dictionaryCell(input: ByteReader, count: number): Cell {
  const { texts, codes } = readCodes(input, count);
  return (row) => texts[codes[row]];
}

/** For rows that are sorted into groups, each with a column of its own. */
export function groupedCell(groups: Cell[], groupOfRow: number[], placeInGroup: number[]): Cell {
  return (row) => groups[groupOfRow[row]](placeInGroup[row]);
}

/** Gives the same object for as long as it is asked for the same row. */
export function keptCell(make: Cell): Cell {
  let keptRow = -1;
  let kept: unknown;
  return (row) => {
    if (row !== keptRow) kept = make(row);
    keptRow = row;
    return kept;
  };
}
