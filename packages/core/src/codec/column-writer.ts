import { remember } from '../support/memo.js';
import type { ByteWriter } from './bytes.js';
import { Column } from './column-format.js';
import { writeNumbers, writeStrings } from './flat-columns.js';
import { splitStructs, splitTuples } from './shapes.js';
import { builtInBase, type Linker, Unencodable } from './value-format.js';
import { classOf, ValueWriter } from './value-writer.js';

/** Fewer rows than this do not repay a column's set-up. */
const MIN_ROWS = 8;
const MAX_DEPTH = 8;
const MAX_FIELDS = 200;
const MAX_TUPLE = 6;
const MAX_GROUPS = 32;
const MAX_ARGUMENTS = 16_384;
/** Before flattening more elements than this, make sure that the arrays are not the same few again and again. */
const MANY_ELEMENTS = 2 ** 16;

/** Columns cannot hold a record that contains itself. */
class Cyclic extends Error {}

/** Writes rows by column where they are regular, and value by value where they are not. */
export function writeColumn(out: ByteWriter, rows: unknown[], linker: Linker): void {
  const start = out.length;
  try {
    new ColumnWriter(out, linker).write(rows, 0);
  } catch (error) {
    // Starting again from whole records also gives an unstorable field its full path.
    if (!(error instanceof Cyclic || error instanceof Unencodable)) throw error;
    out.length = start;
    writeValues(out, rows, linker);
  }
}

function writeValues(out: ByteWriter, rows: unknown[], linker: Linker): ValueWriter {
  out.byte(Column.values);
  const writer = new ValueWriter(out, linker);
  for (let i = 0; i < rows.length; i++) writer.write(rows[i]);
  return writer;
}

class ColumnWriter {
  readonly #out: ByteWriter;
  readonly #linker: Linker;

  constructor(out: ByteWriter, linker: Linker) {
    this.#out = out;
    this.#linker = linker;
  }

  write(rows: unknown[], depth: number): void {
    const regular = rows.length >= MIN_ROWS && depth < MAX_DEPTH && !sharesObjects(rows);
    if (regular && (this.#uniform(rows, depth) || this.#mixed(rows, depth))) return;
    if (writeValues(this.#out, rows, this.#linker).sawCycle && depth > 0) throw new Cyclic();
  }

  #uniform(rows: unknown[], depth: number): boolean {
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
    if (Array.isArray(first)) return this.#arrays(rows, depth);
    if (isPlainDate(first)) return rows.every(isPlainDate) && writeNumbers(out, rows.map(Number), Column.dates);
    return typeof first === 'object' && this.#structs(rows, first, depth);
  }

  #structs(rows: unknown[], first: object, depth: number): boolean {
    const prototype = Object.getPrototypeOf(first);
    if (builtInBase(prototype) !== Object.prototype || Object.getOwnPropertySymbols(first).length > 0) return false;
    const keys = Object.keys(first);
    if (keys.length > MAX_FIELDS || keys.some((key) => key in prototype)) return false;
    // Objects used as dictionaries would each compile loops that are never used again.
    if (groupOf(rows[rows.length - 1]) !== groupOf(first)) return false;
    const columns = splitStructs(rows, prototype, keys);
    if (!columns) return false;
    this.#out.byte(Column.structs);
    this.#out.text(prototype === Object.prototype ? '' : this.#linker.classKey(classOf(prototype)));
    this.#out.count(keys.length);
    for (const key of keys) this.#out.text(key);
    for (const column of columns) this.write(column, depth + 1);
    return true;
  }

  #arrays(rows: unknown[], depth: number): boolean {
    const first = rows[0] as unknown[];
    if (Object.keys(first).length !== first.length) return false;
    const lengths = new Int32Array(rows.length);
    let total = 0;
    let sameLength = true;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      if (!isPlainArray(row)) return false;
      lengths[i] = row.length;
      total += row.length;
      sameLength &&= row.length === first.length;
    }
    if (sameLength && first.length <= MAX_TUPLE) {
      this.#out.byte(Column.tuples);
      this.#out.count(first.length);
      for (const column of splitTuples(rows, first.length)) this.write(column, depth + 1);
      return true;
    }
    if (total > MANY_ELEMENTS && new Set(rows).size < rows.length) return false;
    const elements = rows.length <= MAX_ARGUMENTS ? ([] as unknown[]).concat(...rows) : rows.flat();
    writeNumbers(this.#out, lengths, Column.lists);
    this.write(elements, depth + 1);
    return true;
  }

  /** Sorts rows into groups of a kind, as for an optional field or several types of event. */
  #mixed(rows: unknown[], depth: number): boolean {
    const groups = new Map<string, { number: number; rows: unknown[] }>();
    const numbers = new Uint8Array(rows.length);
    for (let i = 0; i < rows.length; i++) {
      const group = remember(groups, groupOf(rows[i]), () => ({ number: groups.size, rows: [] }));
      if (groups.size > MAX_GROUPS) return false;
      group.rows.push(rows[i]);
      numbers[i] = group.number;
    }
    if (groups.size === 1) return false;
    writeNumbers(this.#out, numbers, Column.mixed);
    for (const group of groups.values()) this.write(group.rows, depth + 1);
    return true;
  }
}

function groupOf(row: unknown): string {
  if (typeof row !== 'object') return typeof row;
  if (row === null) return 'null';
  if (Array.isArray(row) || ArrayBuffer.isView(row)) return row.constructor.name;
  return `${Object.getPrototypeOf(row)?.constructor?.name}{${Object.keys(row)}`;
}

/** Rows that all point at one object are smaller value by value, where it is written once. */
function sharesObjects(rows: unknown[]): boolean {
  return typeof rows[0] === 'object' && rows[0] !== null && rows[0] === rows[1] && rows[0] === rows[rows.length - 1];
}

function isPlainDate(row: unknown): boolean {
  return row instanceof Date && row.constructor === Date;
}

/** Neither a subclass, nor a match with its `index` and `groups`, nor an array with holes. */
function isPlainArray(row: unknown): row is unknown[] {
  if (!Array.isArray(row) || row.constructor !== Array || 'index' in row) return false;
  return !row.includes(undefined) || Object.keys(row).length === row.length;
}
