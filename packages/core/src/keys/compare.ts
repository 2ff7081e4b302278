import { show } from '../support/check.js';
import { AfterglowError } from '../support/errors.js';
import { isDate } from '../support/realm.js';
import { isSequence, ownClassName } from './hash.js';

/**
 * A value that records can be sorted by. Keys that are compared with each other must be of the same kind. `NaN` comes
 * after all other numbers, strings are compared by UTF-16 code unit, and arrays are compared element by element.
 */
export type Comparable = number | bigint | string | boolean | Date | Uint8Array | readonly Comparable[];

/** Numbers as numbers with NaN last, strings by code unit, dates by time, arrays element by element. */
export function compareKeys(a: unknown, b: unknown): number {
  if (typeof a === 'string' && typeof b === 'string') return compareText(a, b);
  if (isNumeric(a) && isNumeric(b)) return a < b ? -1 : a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
  if (isSequence(a) && isSequence(b)) {
    for (let i = 0; i < a.length && i < b.length; i++) {
      const order = compareKeys(a[i], b[i]);
      if (order !== 0) return order;
    }
    return a.length - b.length;
  }
  if ((isDate(a) && isDate(b)) || (typeof a === 'boolean' && typeof b === 'boolean')) {
    return compareKeys(Number(a), Number(b));
  }
  const name = ownClassName(a) ?? ownClassName(b);
  throw new AfterglowError(
    'INVALID_KEY',
    `Cannot compare ${show(a)} with ${show(b)}. Sort keys must all be numbers, strings, booleans, dates or arrays of these. ` +
      'Pass a function that picks such a key, and give missing values a default.' +
      (name ? ` Instances of ${name} have no order, even if the class is listed in the "types" option.` : ''),
  );
}

/** `<` on sliced strings is a slow call into V8's runtime, and most keys differ within a few characters. */
function compareText(a: string, b: string): number {
  for (let i = 0, end = Math.min(a.length, b.length, 16); i < end; i++) {
    const order = a.charCodeAt(i) - b.charCodeAt(i);
    if (order !== 0) return order;
  }
  return a < b ? -1 : a === b ? 0 : 1;
}

function isNumeric(value: unknown): value is number | bigint {
  return typeof value === 'number' || typeof value === 'bigint';
}
