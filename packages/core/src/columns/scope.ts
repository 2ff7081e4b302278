import { BoundedMap, remember } from '../support/remember.js';
import type { CodeLength } from './code-length.js';

/** Writes JavaScript that gives one column's value in row `i`. */
export type Cell = (scope: Scope) => string;

export type ValueOfRow = (row: number) => unknown;

type Maker = (values: unknown[]) => ValueOfRow;

const makers = new BoundedMap<string, Maker>(500);

/** The values that the generated expressions for one batch refer to. */
export class Scope {
  readonly values: unknown[] = [];
  readonly #code: CodeLength | undefined;

  /** What it compiles is added to `code`. */
  constructor(code?: CodeLength) {
    this.#code = code;
  }

  name(value: unknown): string {
    return `c${this.values.push(value) - 1}`;
  }

  /** The function is fetched for each call, since V8 inlines none that a generator keeps in a variable. */
  call(fn: ValueOfRow): string {
    return `(0, values[${this.values.push(fn) - 1}])(i)`;
  }

  /** A function for the expression that `write` returns. */
  compile(write: Cell): ValueOfRow {
    const inner = new Scope(this.#code);
    const expression = write(inner);
    this.#code?.add(expression);
    const source = (): string => `${naming(inner.values.length)} return (i) => (${expression});`;
    return remember(makers, expression, () => new Function('values', source()) as Maker)(inner.values);
  }
}

/** Statements that give the first `count` of a scope's `values` their names. */
export function naming(count: number): string {
  return Array.from({ length: count }, (_, n) => `const c${n} = values[${n}];`).join(' ');
}
