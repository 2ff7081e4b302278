// Each kind of column has a function of its own here, so that V8 sees one kind of array in each, and can inline it.
import type { ByteReader } from '../codec/bytes.js';
import type { NumberArray } from '../codec/column-format.js';
import { readCodes, readNumbers } from '../codec/flat-columns.js';

/** Gives the value of one column in a row. */
export type Cell<T = unknown> = (row: number) => T;

export function valueCell(values: unknown[]): Cell {
  return (row) => values[row];
}

export function numberCell(numbers: NumberArray): Cell<number> {
  return numbers instanceof Float64Array ? (row) => numbers[row] : (row) => numbers[row];
}

export function booleanCell(numbers: NumberArray): Cell {
  return (row) => numbers[row] !== 0;
}

export function dateCell(time: Cell<number>): Cell {
  return (row) => new Date(time(row));
}

export function stringCell(input: ByteReader, count: number): Cell {
  const lengths = readNumbers(input, count);
  const text = input.text();
  const starts = new Array<number>(count + 1);
  starts[0] = 0;
  for (let row = 0; row < count; row++) starts[row + 1] = starts[row] + lengths[row];
  return (row) => text.slice(starts[row], starts[row + 1]);
}

export function dictionaryCell(input: ByteReader, count: number): Cell {
  const { texts, codes } = readCodes(input, count);
  return (row) => texts[codes[row]];
}

/** For rows that are sorted into groups, each with a column of its own. */
export function groupedCell(groups: Cell[], groupOfRow: NumberArray, placeInGroup: number[]): Cell {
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
