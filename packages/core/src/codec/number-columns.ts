// Columns of numbers, each in the narrowest typed array that holds them. They lie at any offset, so they are read and
// written through a `DataView`, which spares a copy.
import { type ByteReader, type ByteWriter, damaged } from './bytes.js';
import { Column, NumberKind } from './column-format.js';

const BYTES_OF_KIND = [1, 2, 4, 8];

export interface StoredNumbers {
  kind: number;
  view: DataView;
}

/** Returns false, having written nothing, if a row is not a number. */
export function writeNumbers(out: ByteWriter, rows: unknown[], tag: number = Column.numbers): boolean {
  const numbers = roomFor(rows.length);
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    if (typeof row !== 'number') return false;
    numbers[i] = row;
  }
  writeDoubles(out, numbers, rows.length, tag);
  return true;
}

const scratch = new Float64Array(16_384);

/** For numbers that go to `writeDoubles` before anything else is written. */
export function roomFor(count: number): Float64Array {
  return count > scratch.length ? new Float64Array(count) : scratch;
}

/** Writes the first `count` of `numbers`. */
export function writeDoubles(out: ByteWriter, numbers: Float64Array, count: number, tag: number): void {
  const kind = narrowestKind(numbers, count);
  out.byte(tag);
  out.byte(kind);
  const view = out.reserve(count * BYTES_OF_KIND[kind]);
  if (kind === NumberKind.uint8) for (let i = 0; i < count; i++) view.setUint8(i, numbers[i]);
  else if (kind === NumberKind.int16) for (let i = 0; i < count; i++) view.setInt16(2 * i, numbers[i], true);
  else if (kind === NumberKind.int32) for (let i = 0; i < count; i++) view.setInt32(4 * i, numbers[i], true);
  else for (let i = 0; i < count; i++) view.setFloat64(8 * i, numbers[i], true);
}

function narrowestKind(numbers: Float64Array, count: number): number {
  let bits = 0;
  let magnitudes = 0;
  for (let i = 0; i < count; i++) {
    const whole = numbers[i] | 0;
    if (whole !== numbers[i] || Object.is(numbers[i], -0)) return NumberKind.float64;
    bits |= whole;
    magnitudes |= whole ^ (whole >> 31);
  }
  return bits >>> 8 === 0 ? NumberKind.uint8 : magnitudes >>> 15 === 0 ? NumberKind.int16 : NumberKind.int32;
}

export function findNumbers(input: ByteReader, count: number): StoredNumbers {
  const kind = input.byte();
  const view = input.dataView();
  if (view.byteLength !== count * BYTES_OF_KIND[kind]) throw damaged('a column has the wrong length');
  return { kind, view };
}

/** For any kind but `float64`. */
function integerAt(view: DataView, kind: number, row: number): number {
  if (kind === NumberKind.uint8) return view.getUint8(row);
  return kind === NumberKind.int16 ? view.getInt16(2 * row, true) : view.getInt32(4 * row, true);
}

/** Two loops, so that V8 does not learn from doubles to store whole numbers as doubles too. */
export function readNumbers(input: ByteReader, count: number): number[] {
  const { kind, view } = findNumbers(input, count);
  if (kind === NumberKind.float64) {
    const doubles = new Array<number>(count);
    for (let i = 0; i < count; i++) doubles[i] = view.getFloat64(8 * i, true);
    return doubles;
  }
  const integers = new Array<number>(count);
  for (let i = 0; i < count; i++) integers[i] = integerAt(view, kind, i);
  return integers;
}
