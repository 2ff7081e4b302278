// Habits from arrays that would silently give a wrong answer: `filter((line, index) => …)` and `sortBy((a, b) => …)`.
import { isUsersFunction } from '../closures/inspected-function.js';
import type { AnyFunction } from '../codec/objects.js';

const TAKE_TWO = ['reduce', 'mapPartitionsWithIndex'];
const TAKE_A_SORT_KEY = ['sortBy', 'top', 'takeOrdered', 'min', 'max'];

/** What to do instead, if `fn` expects a second argument that `operation` does not pass. */
export function adviceOnExtraParameter(operation: string, fn: AnyFunction): string | undefined {
  if (fn.length < 2 || TAKE_TWO.includes(operation) || !isUsersFunction(fn)) return undefined;
  if (TAKE_A_SORT_KEY.includes(operation))
    return 'Do not compare two records, but return the value to order by, as in (user) => user.age.';
  // A function with a name may have an optional parameter, for its other callers.
  return fn.name === '' ? 'To get the position of each record, use zipWithIndex().' : undefined;
}
