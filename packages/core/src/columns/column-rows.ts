// A generated loop builds each record in the place where it calls a function with it. Once V8 has inlined the function,
// the record is never allocated.
import type { Batch } from '../codec/block-codec.js';

/** A batch that only a generated loop can read. It has to be read to its end before the next is asked for. */
export interface ColumnRows {
  length: number;
  /**
   * For each step of the loop, JavaScript that gives its record for row `i`, from the `values` of a `Scope`.
   * Rows enter at the first step that has one. A later step without one gets what the step before it gave.
   */
  expressions: (string | undefined)[];
  values: unknown[];
  /** Set when an expression has thrown because a column is damaged. Asking for the next batch then throws this. */
  damage?: unknown;
}

export type Rows = Batch | ColumnRows;
