// Each kind of column has a small function of its own here, which V8 can inline. Its name tells the kind.
import type { ByteReader } from '../codec/bytes.js';
import { NumberKind } from '../codec/column-format.js';
import { findNumbers, readNumbers } from '../codec/number-columns.js';
import { readCodes } from '../codec/string-columns.js';

/** Gives the value of one column in a row. */
export type Cell<T = unknown> = (row: number) => T;

export function valueCell(values: unknown[]): Cell {
  return function value(row) {
    return values[row];
  };
}

const NUMBER_CELLS: Record<number, (view: DataView) => Cell<number>> = {
  [NumberKind.uint8]: (view) =>
    function uint8(row) {
      return view.getUint8(row);
    },
  [NumberKind.int16]: (view) =>
    function int16(row) {
      return view.getInt16(2 * row, true);
    },
  [NumberKind.int32]: (view) =>
    function int32(row) {
      return view.getInt32(4 * row, true);
    },
  [NumberKind.float64]: (view) =>
    function float64(row) {
      return view.getFloat64(8 * row, true);
    },
};

export function numberCell(input: ByteReader, count: number): Cell<number> {
  const { kind, view } = findNumbers(input, count);
  return NUMBER_CELLS[kind](view);
}

export function booleanCell(input: ByteReader, count: number): Cell {
  const { view } = findNumbers(input, count);
  return function boolean(row) {
    return view.getUint8(row) !== 0;
  };
}

export function dateCell(time: Cell<number>): Cell {
  return function date(row) {
    return new Date(time(row));
  };
}

export function stringCell(input: ByteReader, count: number): Cell {
  const ends = readNumbers(input, count);
  const text = input.text();
  for (let row = 1; row < count; row++) ends[row] += ends[row - 1];
  return function string(row) {
    return text.substring(row === 0 ? 0 : ends[row - 1], ends[row]);
  };
}

export function dictionaryCell(input: ByteReader, count: number): Cell {
  const { texts, codes } = readCodes(input, count);
  return function dictionary(row) {
    return texts[codes[row]];
  };
}

/** For rows that are sorted into groups, each with a column of its own. */
export function groupedCell(groups: Cell[], groupOfRow: number[], placeInGroup: number[]): Cell {
  return function grouped(row) {
    return groups[groupOfRow[row]](placeInGroup[row]);
  };
}

/** Gives the same object for as long as it is asked for the same row. */
export function keptCell(make: Cell): Cell {
  let keptRow = -1;
  let object: unknown;
  return function kept(row) {
    if (row !== keptRow) object = make(row);
    keptRow = row;
    return object;
  };
}
