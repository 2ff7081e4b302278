import { BoundedMap, remember } from '../support/remember.js';

/** Writes JavaScript that gives one column's value in row `i`. */
export type Cell = (scope: Scope) => string;

export type ValueOfRow = (row: number) => unknown;

/** The values that the generated expressions for one batch refer to. */
export class Scope {
  readonly values: unknown[] = [];
  readonly #spellsOutCells: boolean;

  /** Unless it `spellsOutCells`, each is a call. That is slower, but the same text then serves any kind of column. */
  constructor(spellsOutCells: boolean) {
    this.#spellsOutCells = spellsOutCells;
  }

  name(value: unknown): string {
    return `c${this.values.push(value) - 1}`;
  }

  /** The function is fetched for each call, since V8 inlines none that a generator keeps in a variable. */
  call(fn: ValueOfRow): string {
    return `(0, values[${this.values.push(fn) - 1}])(i)`;
  }

  read(cell: Cell): string {
    return this.#spellsOutCells ? cell(this) : this.call(compile(cell, true));
  }
}

/** Statements that give the first `count` of a scope's `values` their names. */
export function naming(count: number): string {
  return Array.from({ length: count }, (_, n) => `const c${n} = values[${n}];`).join(' ');
}

type Maker = (values: unknown[]) => ValueOfRow;

const makers = new BoundedMap<string, Maker>(500);

/** A function for the expression that `write` returns. */
export function compile(write: Cell, spellsOutCells = false): ValueOfRow {
  const scope = new Scope(spellsOutCells);
  const expression = write(scope);
  const source = (): string => `${naming(scope.values.length)} return (i) => (${expression});`;
  return remember(makers, expression, () => new Function('values', source()) as Maker)(scope.values);
}
