import { inspect } from 'node:util';

/** A short rendering of a value. */
export function show(value: unknown): string {
  const options = { depth: 1, maxArrayLength: 5, maxStringLength: 80, breakLength: Number.POSITIVE_INFINITY };
  return inspect(value, options).slice(0, 200);
}

/** The path of a field, as in `customer.name`. The path of a whole record is empty. */
export function fieldPath(parent: string, name: string): string {
  return parent === '' ? name : `${parent}.${name}`;
}

/** A value that a type cannot hold exactly. Whoever catches this knows the field, and names it. */
export class Misfit extends Error {
  constructor(value: unknown, problem: string, remedy: string) {
    super(`holds ${show(value)}, which ${problem}. ${remedy}`);
  }
}
