import { type ByteReader, damaged } from './bytes.js';
import { Column, type NumberArray } from './column-format.js';
import { readDictionary, readNumbers, readStrings } from './flat-columns.js';
import { joinStructs, joinTuples } from './shapes.js';
import { type Resolver, resolvePrototype } from './value-format.js';
import { ValueReader } from './value-reader.js';

/** Reads the `count` rows that `writeColumn` wrote. */
export function readColumn(input: ByteReader, count: number, resolve: Resolver): unknown[] {
  const rows = readRows(input, count, resolve);
  return Array.isArray(rows) ? rows : arrayOfNumbers(rows);
}

/** Numbers stay in their typed array, since most go straight into fields. */
function readRows(input: ByteReader, count: number, resolve: Resolver): unknown[] | NumberArray {
  const kind = input.byte();
  switch (kind) {
    case Column.values: {
      const reader = new ValueReader(input, resolve);
      return times(count, () => reader.read());
    }
    case Column.constant:
      return new Array(count).fill(new ValueReader(input, resolve).read());
    case Column.numbers:
      return readNumbers(input, count);
    case Column.booleans:
      return arrayOfNumbers(readNumbers(input, count)).map(Boolean);
    case Column.dates:
      return arrayOfNumbers(readNumbers(input, count)).map((time) => new Date(time));
    case Column.strings:
      return readStrings(input, count);
    case Column.dictionary:
      return readDictionary(input, count);
    case Column.structs: {
      const classKey = input.text();
      const keys = times(input.count(), () => input.text());
      const columns = keys.map(() => readRows(input, count, resolve));
      return joinStructs(columns, count, keys, classKey ? resolvePrototype(resolve, classKey) : undefined);
    }
    case Column.tuples:
      return joinTuples(
        times(input.count(), () => readRows(input, count, resolve)),
        count,
      );
    case Column.lists:
      return readLists(input, count, resolve);
    case Column.mixed:
      return readMixed(input, count, resolve);
    default:
      throw damaged(`it holds a column of the unknown kind ${kind}`);
  }
}

function readLists(input: ByteReader, count: number, resolve: Resolver): unknown[] {
  const lengths = readNumbers(input, count);
  let total = 0;
  for (let i = 0; i < count; i++) total += lengths[i];
  const elements = readColumn(input, total, resolve);
  const rows = new Array<unknown>(count);
  for (let i = 0, at = 0; i < count; i++) {
    rows[i] = elements.slice(at, at + lengths[i]);
    at += lengths[i];
  }
  return rows;
}

function readMixed(input: ByteReader, count: number, resolve: Resolver): unknown[] {
  const numbers = arrayOfNumbers(readNumbers(input, count));
  const sizes: number[] = [];
  for (const number of numbers) sizes[number] = (sizes[number] ?? 0) + 1;
  const groups = sizes.map((size) => readRows(input, size, resolve));
  const taken = sizes.map(() => 0);
  return numbers.map((number) => groups[number][taken[number]++]);
}

/** Two loops, so that V8 does not learn from doubles to store whole numbers as doubles too. */
function arrayOfNumbers(numbers: NumberArray): number[] {
  if (numbers instanceof Float64Array) {
    const doubles = new Array<number>(numbers.length);
    for (let i = 0; i < numbers.length; i++) doubles[i] = numbers[i];
    return doubles;
  }
  const integers = new Array<number>(numbers.length);
  for (let i = 0; i < numbers.length; i++) integers[i] = numbers[i];
  return integers;
}

/** Grows as it reads, so that a wrong count runs out of bytes before it runs out of memory. */
function times<T>(count: number, read: () => T): T[] {
  const items: T[] = [];
  for (let i = 0; i < count; i++) items.push(read());
  return items;
}
