import { ByteReader } from '../codec/bytes.js';
import { Column } from '../codec/column-format.js';
import { readColumn } from '../codec/column-reader.js';
import type { Directory } from '../codec/directory.js';
import { keyInLiteral } from '../codec/key-in-literal.js';
import { readNumbers } from '../codec/number-columns.js';
import { type Resolver, resolvePrototype } from '../codec/value-format.js';
import { booleanCell, dictionaryCell, numberCell, stringCell, valueCell } from './cells.js';
import type { Parts, Reads } from './reads.js';
import type { Cell, Scope, ValueOfRow } from './scope.js';

type Layout =
  /** Its cell gives the same value each time. */
  | { kind: 'flat'; cell: Cell }
  | { kind: 'dates'; time: Cell }
  | { kind: 'structs'; prototype: object | undefined; fields: Map<string, StoredColumn> }
  | { kind: 'tuples'; items: StoredColumn[] }
  | { kind: 'mixed'; groups: StoredColumn[]; groupOfRow: number[]; placeInGroup: number[] };

export interface ListedTable {
  directory: Directory;
  resolve: Resolver;
  /** If so, columns are first decoded into arrays. That is slower, but one expression then serves every kind. */
  asArrays: boolean;
}

const FLAT_CELLS: Partial<Record<number, (input: ByteReader, count: number) => Cell>> = {
  [Column.numbers]: numberCell,
  [Column.booleans]: booleanCell,
  [Column.strings]: stringCell,
  [Column.dictionary]: dictionaryCell,
};

/** One column of a stored batch. Its bytes are checked and decoded only if something reads it. */
export class StoredColumn {
  readonly #table: ListedTable;
  readonly #entry: number;
  readonly #count: number;
  #layout: Layout | undefined;
  /** Set once a function gets its objects whole. That may change them, so later functions must get the same ones. */
  #kept: ValueOfRow | undefined;

  constructor(table: ListedTable, entry: number, count: number) {
    this.#table = table;
    this.#entry = entry;
    this.#count = count;
  }

  /**
   * JavaScript that gives a value which `reads` cannot tell from the stored one.
   * Ask in the order in which the functions run, with `isLast` if no later one reads this column.
   */
  expression(reads: Reads, isLast: boolean, scope: Scope): string {
    if (reads === undefined) return 'undefined';
    if (this.#kept) return scope.call(this.#kept);
    this.#layout ??= this.#readLayout();
    const layout = this.#layout;
    if (layout.kind === 'flat') return layout.cell(scope);
    if (layout.kind === 'dates' && reads === 'compared') return layout.time(scope);
    if (layout.kind === 'mixed') {
      const groups = layout.groups.map((group) => scope.compile((own) => group.expression(reads, isLast, own)));
      const { groupOfRow, placeInGroup } = layout;
      return scope.call((row) => groups[groupOfRow[row]](placeInGroup[row]));
    }
    if (layout.kind !== 'dates' && typeof reads === 'object' && isEnough(reads, layout))
      return literalOf(layout, (name) => reads.parts.get(name), isLast, scope);
    if (isLast) return wholeOf(layout, scope);
    this.#kept = kept(scope.compile((own) => wholeOf(layout, own)));
    return scope.call(this.#kept);
  }

  #readLayout(): Layout {
    const { directory, resolve, asArrays } = this.#table;
    const count = this.#count;
    const input = new ByteReader(directory.ownBytes(this.#entry));
    const children = (countOf: (child: number) => number): StoredColumn[] =>
      directory.childrenOf(this.#entry).map((entry, child) => new StoredColumn(this.#table, entry, countOf(child)));
    const kind = input.byte();
    const flatCell = FLAT_CELLS[kind];
    if (flatCell && !asArrays) return { kind: 'flat', cell: flatCell(input, count) };
    switch (kind) {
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

function literalOf(layout: Nested, readsOf: (name: string) => Reads, isLast: boolean, scope: Scope): string {
  if (layout.kind === 'tuples')
    return `[${layout.items.map((item, at) => item.expression(readsOf(String(at)), isLast, scope))}]`;
  const fields: string[] = [];
  for (const [name, column] of layout.fields) {
    const reads = readsOf(name);
    if (reads) fields.push(`${keyInLiteral(name)}: ${column.expression(reads, isLast, scope)}`);
  }
  return `{ ${fields} }`;
}

function wholeOf(layout: Nested | (Layout & { kind: 'dates' }), scope: Scope): string {
  if (layout.kind === 'dates') return `new Date(${layout.time(scope)})`;
  if (layout.kind === 'tuples' || !layout.prototype) return literalOf(layout, () => 'whole', true, scope);
  const { prototype, fields } = layout;
  const assignments = [...fields].map(
    ([name, column]) => `row[${JSON.stringify(name)}] = ${column.expression('whole', true, scope)};`,
  );
  return `((row) => { ${assignments.join(' ')} return row; })(Object.create(${scope.name(prototype)}))`;
}

/** Gives the same object for as long as it is asked for the same row. */
function kept(make: ValueOfRow): ValueOfRow {
  let keptRow = -1;
  let object: unknown;
  return (row) => {
    if (row !== keptRow) object = make(row);
    keptRow = row;
    return object;
  };
}
