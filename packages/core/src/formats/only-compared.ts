// Making a `Date` and turning it back into a number takes longer than reading the cell that it came from. So the engine
// tells our own formats which fields are only compared, as with `<`. They may give such a date as its time.
import type { ReadContext } from '../contracts/file-format.js';

export const ONLY_COMPARED = Symbol('only compared');

export interface EngineReadContext extends ReadContext {
  /** Some of `fields`. */
  readonly [ONLY_COMPARED]?: readonly string[];
}

export function onlyComparedIn(context: EngineReadContext): readonly string[] {
  return (context.fields && context[ONLY_COMPARED]) ?? [];
}
