import type { StoredTable } from '../codec/block-codec.js';
import { ByteReader } from '../codec/bytes.js';
import { Column } from '../codec/column-format.js';
import { readColumn } from '../codec/column-reader.js';
import type { Directory } from '../codec/directory.js';
import { readNumbers } from '../codec/number-columns.js';
import { resolvePrototype } from '../codec/value-format.js';
import {
  booleanCell,
  type Cell,
  dateCell,
  dictionaryCell,
  groupedCell,
  keptCell,
  numberCell,
  stringCell,
  valueCell,
} from './cells.js';
import { callOf, compileCell } from './column-rows.js';
import type { Parts, Reads } from './reads.js';

type Layout =
  /** Its cell gives the same value each time. */
  | { kind: 'flat'; cell: Cell }
  | { kind: 'dates'; time: Cell<number> }
  | { kind: 'structs'; prototype: object | undefined; fields: Map<string, StoredColumn> }
  | { kind: 'tuples'; items: StoredColumn[] }
  | { kind: 'mixed'; groups: StoredColumn[]; groupOfRow: number[]; placeInGroup: number[] };

export type ListedTable = StoredTable & { directory: Directory };

/** One column of a stored batch. Its bytes are checked and decoded only if something reads it. */
export class StoredColumn {
  readonly #table: ListedTable;
  readonly #entry: number;
  readonly #count: number;
  #layout: Layout | undefined;
  /** Set once a function gets its objects whole. That may change them, so later functions must get the same ones. */
  #kept: Cell | undefined;

  constructor(table: ListedTable, entry: number, count: number) {
    this.#table = table;
    this.#entry = entry;
    this.#count = count;
  }

  /**
   * JavaScript that gives a value which `reads` cannot tell from the stored one. The cells that it calls are added to
   * `cells`. Ask in the order in which the functions run, with `isLast` if no later one reads this column.
   */
  expression(reads: Reads, isLast: boolean, cells: Cell[]): string {
    if (reads === undefined) return 'undefined';
    if (this.#kept) return callOf(this.#kept, cells);
    this.#layout ??= this.#readLayout();
    const layout = this.#layout;
    if (layout.kind === 'flat') return callOf(layout.cell, cells);
    if (layout.kind === 'dates' && reads === 'compared') return callOf(layout.time, cells);
    if (layout.kind === 'mixed') {
      const groups = layout.groups.map((group) => compileCell((own) => group.expression(reads, isLast, own)));
      return callOf(groupedCell(groups, layout.groupOfRow, layout.placeInGroup), cells);
    }
    if (layout.kind !== 'dates' && typeof reads === 'object' && isEnough(reads, layout))
      return literalOf(layout, (name) => reads.parts.get(name), isLast, cells);
    if (isLast) return wholeOf(layout, cells);
    this.#kept = keptCell(compileCell((own) => wholeOf(layout, own)));
    return callOf(this.#kept, cells);
  }

  #readLayout(): Layout {
    const { directory, resolve } = this.#table;
    const count = this.#count;
    const input = new ByteReader(directory.ownBytes(this.#entry));
    const children = (countOf: (child: number) => number): StoredColumn[] =>
      directory.childrenOf(this.#entry).map((entry, child) => new StoredColumn(this.#table, entry, countOf(child)));
    switch (input.byte()) {
      case Column.numbers:
        return { kind: 'flat', cell: numberCell(input, count) };
      case Column.booleans:
        return { kind: 'flat', cell: booleanCell(input, count) };
      case Column.strings:
        return { kind: 'flat', cell: stringCell(input, count) };
      case Column.dictionary:
        return { kind: 'flat', cell: dictionaryCell(input, count) };
      case Column.dates:
        return { kind: 'dates', time: numberCell(input, count) };
      case Column.structs: {
        const classKey = input.text();
        input.count();
        const fields = new Map(children(() => count).map((column) => [input.text(), column]));
        return { kind: 'structs', prototype: classKey ? resolvePrototype(resolve, classKey) : undefined, fields };
      }
      case Column.tuples:
        return { kind: 'tuples', items: children(() => count) };
      case Column.mixed: {
        const groupOfRow = readNumbers(input, count);
        const sizes = directory.childrenOf(this.#entry).map(() => 0);
        const placeInGroup = new Array<number>(count);
        for (let row = 0; row < count; row++) placeInGroup[row] = sizes[groupOfRow[row]]++;
        return { kind: 'mixed', groups: children((group) => sizes[group]), groupOfRow, placeInGroup };
      }
      default:
        return {
          kind: 'flat',
          cell: valueCell(readColumn(new ByteReader(directory.allBytes(this.#entry)), count, resolve)),
        };
    }
  }
}

type Nested = Layout & { kind: 'structs' | 'tuples' };

/** Whether a plain object or array of just these parts will do. Any other member of a class may be a getter. */
function isEnough({ parts, as }: Parts, layout: Nested): boolean {
  if (layout.kind === 'tuples') return as !== 'pair' || layout.items.length === 2;
  return !as && (!layout.prototype || [...parts.keys()].every((name) => layout.fields.has(name)));
}

/** Names go in as JSON, and so stay text. The writer makes no column of `__proto__`, which would set the prototype here. */
function literalOf(layout: Nested, readsOf: (name: string) => Reads, isLast: boolean, cells: Cell[]): string {
  if (layout.kind === 'tuples')
    return `[${layout.items.map((item, at) => item.expression(readsOf(String(at)), isLast, cells))}]`;
  const fields: string[] = [];
  for (const [name, column] of layout.fields) {
    const reads = readsOf(name);
    if (reads) fields.push(`${JSON.stringify(name)}: ${column.expression(reads, isLast, cells)}`);
  }
  return `{ ${fields} }`;
}

function wholeOf(layout: Nested | (Layout & { kind: 'dates' }), cells: Cell[]): string {
  if (layout.kind === 'dates') return callOf(dateCell(layout.time), cells);
  if (layout.kind === 'tuples' || !layout.prototype) return literalOf(layout, () => 'whole', true, cells);
  const { prototype, fields } = layout;
  const assignments = [...fields].map(
    ([name, column]) => `row[${JSON.stringify(name)}] = ${column.expression('whole', true, cells)};`,
  );
  return `((row) => { ${assignments.join(' ')} return row; })(Object.create(${callOf(() => prototype, cells)}))`;
}
