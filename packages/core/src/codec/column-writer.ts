import { remember } from '../support/remember.js';
import { ByteWriter } from './bytes.js';
import { Column } from './column-format.js';
import type { DirectoryWriter } from './directory.js';
import { roomFor, writeDoubles, writeNumbers } from './number-columns.js';
import { splitStructs, splitTuples } from './shapes.js';
import { type Owners, ownersOfElements, ownersOfGroup, ownersOfRecords, SharedParts } from './shared-parts.js';
import { writeStrings } from './string-columns.js';
import { typesInUse } from './types-in-use.js';
import { builtInBase, type Linker, Unencodable } from './value-format.js';
import { classOf, ValueWriter } from './value-writer.js';

/** Fewer rows than this do not repay a column's set-up. */
const MIN_ROWS = 8;
const MAX_DEPTH = 8;
const MAX_FIELDS = 200;
const MAX_TUPLE = 6;
const MAX_GROUPS = 32;
/** A prime, so as not to fall in step with the data. */
const SAMPLE_STRIDE = 31;
const MAX_ARGUMENTS = 16_384;
/** Before flattening more elements than this, make sure that the arrays are not the same few again and again. */
const MANY_ELEMENTS = 2 ** 16;

/** Columns cannot hold a record that contains itself. */
class Cyclic extends Error {}

/** Searching records one by one gives up at this many times their bytes, since they may share one large object. */
const SEARCH_EFFORT = 8;

/** Writes records by column where they are regular, and value by value where columns would change them. */
export function writeColumn(
  out: ByteWriter,
  records: unknown[] | Float64Array,
  linker: Linker,
  directory?: DirectoryWriter,
): void {
  const isLong = records.length >= MIN_ROWS;
  if (isLong && Array.isArray(records) && tryColumns(out, records, linker, directory)) return;
  directory?.open(out.length);
  if (isLong && !Array.isArray(records)) writeDoubles(out, records, records.length, Column.numbers);
  else writeValues(out, records, linker);
}

/** Returns false, having written nothing, if the records would not come back as they are. */
function tryColumns(out: ByteWriter, records: unknown[], linker: Linker, directory?: DirectoryWriter): boolean {
  const start = out.length;
  const parts = new SharedParts();
  try {
    new ColumnWriter(out, linker, parts, directory).write(records, ownersOfRecords(records.length), 0);
    const mostBytes = SEARCH_EFFORT * (out.length - start);
    if (!parts.areInColumns && !(parts.mayBeInGraphs && mayHoldAnObjectTwice(records, linker, mostBytes))) return true;
  } catch (error) {
    // Starting again from whole records also gives an unstorable field its full path.
    if (!(error instanceof Cyclic || error instanceof Unencodable)) throw error;
  }
  out.length = start;
  directory?.forgetFrom(start);
  return false;
}

function mayHoldAnObjectTwice(records: unknown[], linker: Linker, mostBytes: number): boolean {
  const out = new ByteWriter();
  return records.some((record) => {
    const writer = new ValueWriter(out, linker);
    writer.write(record);
    return writer.sawRepeat || out.length > mostBytes;
  });
}

function writeValues(out: ByteWriter, rows: ArrayLike<unknown>, linker: Linker): ValueWriter {
  out.byte(Column.values);
  const writer = new ValueWriter(out, linker);
  for (let i = 0; i < rows.length; i++) writer.write(rows[i]);
  return writer;
}

class ColumnWriter {
  readonly #out: ByteWriter;
  readonly #linker: Linker;
  readonly #parts: SharedParts;
  readonly #directory: DirectoryWriter | undefined;

  constructor(out: ByteWriter, linker: Linker, parts: SharedParts, directory: DirectoryWriter | undefined) {
    this.#out = out;
    this.#linker = linker;
    this.#parts = parts;
    this.#directory = directory;
  }

  write(rows: unknown[], owners: Owners, depth: number): void {
    const entry = this.#directory?.open(this.#out.length) ?? 0;
    const regular = rows.length >= MIN_ROWS && depth < MAX_DEPTH && !sharesObjects(rows);
    if (!(regular && (this.#uniform(rows, owners, depth) || this.#mixed(rows, owners, depth))))
      this.#values(rows, depth);
    this.#directory?.close(entry);
  }

  #values(rows: unknown[], depth: number): void {
    const { sawCycle, objects } = writeValues(this.#out, rows, this.#linker);
    if (depth === 0) return;
    if (sawCycle) throw new Cyclic();
    this.#parts.addGraph(objects);
  }

  /** Skips the records themselves: a record is one of its own parts only if it is cyclic, which `write` detects. */
  #noteObjects(shape: string, rows: unknown[], owners: Owners, depth: number): void {
    if (depth > 0) this.#parts.addColumn(shape, rows, owners);
  }

  #uniform(rows: unknown[], owners: Owners, depth: number): boolean {
    const out = this.#out;
    const first = rows[0];
    if (typeof first === 'number') return writeNumbers(out, rows);
    if (typeof first === 'string') return writeStrings(out, rows);
    if (typeof first === 'boolean') {
      return rows.every((row) => typeof row === 'boolean') && writeNumbers(out, rows.map(Number), Column.booleans);
    }
    if (first === null || first === undefined) {
      if (!rows.every((row) => row === first)) return false;
      out.byte(Column.constant);
      new ValueWriter(out, this.#linker).write(first);
      return true;
    }
    if (Array.isArray(first)) return this.#arrays(rows, first, owners, depth);
    if (isPlainDate(first)) return this.#dates(rows, owners, depth);
    return typeof first === 'object' && this.#structs(rows, first, owners, depth);
  }

  #dates(rows: unknown[], owners: Owners, depth: number): boolean {
    const times = roomFor(rows.length);
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      if (!isPlainDate(row)) return false;
      times[i] = row.getTime();
    }
    if (someSampled(rows as Date[], hasFields)) return false;
    this.#noteObjects('date', rows, owners, depth);
    writeDoubles(this.#out, times, rows.length, Column.dates);
    return true;
  }

  #structs(rows: unknown[], first: object, owners: Owners, depth: number): boolean {
    const prototype = Object.getPrototypeOf(first);
    if (builtInBase(prototype) !== Object.prototype || typesInUse().nearest(prototype)) return false;
    const keys = Object.keys(first);
    if (keys.length > MAX_FIELDS || keys.some((key) => key in prototype)) return false;
    // Objects used as dictionaries would each compile loops that are never used again.
    if (groupOf(rows[rows.length - 1]) !== groupOf(first)) return false;
    const columns = splitStructs(rows, prototype, keys);
    if (!columns || someSampled(rows, hasSymbols)) return false;
    this.#noteObjects(`{${keys}`, rows, owners, depth);
    this.#out.byte(Column.structs);
    this.#out.text(prototype === Object.prototype ? '' : this.#linker.classKey(classOf(prototype)));
    this.#out.count(keys.length);
    for (const key of keys) this.#out.text(key);
    for (const column of columns) this.write(column, owners, depth + 1);
    return true;
  }

  #arrays(rows: unknown[], first: unknown[], owners: Owners, depth: number): boolean {
    const lengths = new Array<number>(rows.length);
    let total = 0;
    let sameLength = true;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      if (!isPlainArray(row)) return false;
      lengths[i] = row.length;
      total += row.length;
      sameLength &&= row.length === first.length;
    }
    if (someSampled(rows, (row) => Array.isArray(row) && hasOtherKeys(row))) return false;
    const areTuples = sameLength && first.length <= MAX_TUPLE;
    if (!areTuples && total > MANY_ELEMENTS && new Set(rows).size < rows.length) return false;
    this.#noteObjects('array', rows, owners, depth);
    if (areTuples) {
      this.#out.byte(Column.tuples);
      this.#out.count(first.length);
      for (const column of splitTuples(rows, first.length)) this.write(column, owners, depth + 1);
      return true;
    }
    const elements = flatten(rows);
    writeNumbers(this.#out, lengths, Column.lists);
    this.write(elements, ownersOfElements(owners, lengths, total), depth + 1);
    return true;
  }

  /** Sorts rows into groups of a kind, as for an optional field or several types of event. */
  #mixed(rows: unknown[], owners: Owners, depth: number): boolean {
    const groups = new Map<string, { number: number; rows: unknown[] }>();
    const numbers = new Array<number>(rows.length);
    for (let i = 0; i < rows.length; i++) {
      const group = remember(groups, groupOf(rows[i]), () => ({ number: groups.size, rows: [] }));
      if (groups.size > MAX_GROUPS) return false;
      group.rows.push(rows[i]);
      numbers[i] = group.number;
    }
    if (groups.size === 1) return false;
    writeNumbers(this.#out, numbers, Column.mixed);
    for (const group of groups.values())
      this.write(group.rows, ownersOfGroup(owners, numbers, group.number), depth + 1);
    return true;
  }
}

/** `concat` is quicker than `flat`, but takes each array as an argument. */
function flatten(arrays: unknown[]): unknown[] {
  const empty: unknown[] = [];
  return arrays.length <= MAX_ARGUMENTS ? empty.concat(...arrays) : arrays.flat();
}

function groupOf(row: unknown): string {
  if (typeof row !== 'object') return typeof row;
  if (row === null) return 'null';
  if (Array.isArray(row) || ArrayBuffer.isView(row)) return row.constructor.name;
  const type = typesInUse().of(row);
  if (type) return `type ${type.name}`;
  return `${Object.getPrototypeOf(row)?.constructor?.name}{${Object.keys(row)}`;
}

/** Rows that all point at one object are smaller value by value, where it is written once. */
function sharesObjects(rows: unknown[]): boolean {
  return typeof rows[0] === 'object' && rows[0] !== null && rows[0] === rows[1] && rows[0] === rows[rows.length - 1];
}

function isPlainDate(row: unknown): row is Date {
  return row instanceof Date && row.constructor === Date;
}

/** Neither a subclass, nor a match with its `index` and `groups`, nor an array with holes. */
function isPlainArray(row: unknown): row is unknown[] {
  if (!Array.isArray(row) || row.constructor !== Array || 'index' in row) return false;
  return !row.includes(undefined) || !hasOtherKeys(row);
}

/** Whether an array has holes, or fields beside its elements. Indices are listed first. */
function hasOtherKeys(array: unknown[]): boolean {
  const keys = Object.keys(array);
  return keys.length !== array.length || (keys.length > 0 && keys.at(-1) !== String(keys.length - 1));
}

function hasFields(row: object): boolean {
  return Reflect.ownKeys(row).length > 0;
}

function hasSymbols(row: unknown): boolean {
  return Object.getOwnPropertySymbols(row).length > 0;
}

/** For a test that costs as much as encoding a row does: tries the first few rows, the last, and some between. */
function someSampled<T>(rows: T[], test: (row: T) => boolean): boolean {
  for (let i = 0; i < rows.length; i += i < MIN_ROWS ? 1 : SAMPLE_STRIDE) if (test(rows[i])) return true;
  return test(rows[rows.length - 1]);
}
