import { type ByteReader, damaged } from './bytes.js';
import { Column } from './column-format.js';
import { readNumbers } from './number-columns.js';
import { joinStructs, joinTuples } from './shapes.js';
import { readDictionary, readStrings } from './string-columns.js';
import { type Resolver, resolvePrototype } from './value-format.js';
import { ValueReader } from './value-reader.js';

/** Reads the `count` rows that `writeColumn` wrote. */
export function readColumn(input: ByteReader, count: number, resolve: Resolver): unknown[] {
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
      return readNumbers(input, count).map(Boolean);
    case Column.dates:
      return readNumbers(input, count).map((time) => new Date(time));
    case Column.strings:
      return readStrings(input, count);
    case Column.dictionary:
      return readDictionary(input, count);
    case Column.structs: {
      const classKey = input.text();
      const keys = times(input.count(), () => input.text());
      const columns = keys.map(() => readColumn(input, count, resolve));
      return joinStructs(columns, count, keys, classKey ? resolvePrototype(resolve, classKey) : undefined);
    }
    case Column.tuples:
      return joinTuples(
        times(input.count(), () => readColumn(input, count, resolve)),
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
  const numbers = readNumbers(input, count);
  const sizes: number[] = [];
  for (const number of numbers) sizes[number] = (sizes[number] ?? 0) + 1;
  const groups = sizes.map((size) => readColumn(input, size, resolve));
  const taken = sizes.map(() => 0);
  return numbers.map((number) => groups[number][taken[number]++]);
}

/** Grows as it reads, so that a wrong count runs out of bytes before it runs out of memory. */
function times<T>(count: number, read: () => T): T[] {
  const items: T[] = [];
  for (let i = 0; i < count; i++) items.push(read());
  return items;
}
