// A generated loop builds each record in the place where it calls a function with it. Once V8 has inlined the function,
// the record is never allocated.
import type { Batch } from '../codec/block-codec.js';
import { BoundedMap, remember } from '../support/remember.js';
import type { Cell } from './cells.js';

/** A batch that only a generated loop can read. It has to be read to its end before the next is asked for. */
export interface ColumnRows {
  length: number;
  /**
   * For each step of the loop, JavaScript that gives its record for row `i`, by calling the cells as `c0(i)`, `c1(i)`…
   * Rows enter at the first step that has one. A later step without one gets what the step before it gave.
   */
  expressions: (string | undefined)[];
  cells: Cell[];
  /** Set by a cell that has thrown because its column is damaged. Asking for the next batch then throws this. */
  damage?: unknown;
}

export type Rows = Batch | ColumnRows;

/** Adds a cell to `cells`, and returns the expression that calls it. */
export function callOf(cell: Cell, cells: Cell[]): string {
  return `c${cells.push(cell) - 1}(i)`;
}

/** Statements that give the first `count` of `cells` their names. */
export function namingCells(count: number, cells: string): string {
  return Array.from({ length: count }, (_, n) => `const c${n} = ${cells}[${n}];`).join(' ');
}

const makers = new BoundedMap<string, (cells: Cell[]) => Cell>(500);

/** One cell for the expression that `write` returns. */
export function compileCell(write: (cells: Cell[]) => string): Cell {
  const cells: Cell[] = [];
  const expression = write(cells);
  if (expression === 'c0(i)') return cells[0];
  const source = (): string => `${namingCells(cells.length, 'cells')} return (i) => (${expression});`;
  return remember(makers, expression, () => new Function('cells', source()) as (cells: Cell[]) => Cell)(cells);
}
