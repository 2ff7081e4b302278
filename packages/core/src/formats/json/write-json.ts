import { hasNamedFields } from '../../codec/objects.js';
import { MAX_NESTING, Unencodable } from '../../codec/value-format.js';
import { show } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import { isDate } from '../../support/realm.js';

/** As `JSON.stringify`, but it refuses what that would drop or turn into `null` or `{}`, and it keeps `-0`. */
export function jsonLine(record: unknown): string {
  try {
    return stringify(record, 0);
  } catch (error) {
    if (!(error instanceof Unencodable)) throw error;
    throw new AfterglowError(
      'INVALID_RECORD',
      `JSON cannot hold record${error.path}, which is ${error.message}. Convert it with map() first.`,
    );
  }
}

function stringify(given: unknown, depth: number): string {
  const toJSON = (given as { toJSON?: unknown } | null | undefined)?.toJSON;
  const value =
    typeof toJSON === 'function' && !(isDate(given) && Number.isNaN(given.getTime())) ? toJSON.call(given) : given;
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return JSON.stringify(value);
  if (Number.isFinite(value)) return Object.is(value, -0) ? '-0' : String(value);
  if (depth > MAX_NESTING) throw new Unencodable('nested too deeply, or contains itself');
  const child = (key: string | number): string => {
    try {
      return stringify(value[key], depth + 1);
    } catch (error) {
      throw Unencodable.at(key, error);
    }
  };
  if (Array.isArray(value)) return `[${Array.from(value.keys(), child).join(',')}]`;
  if (!hasNamedFields(value)) throw new Unencodable(show(value));
  // A field that is undefined reads the same when it is absent.
  const keys = Object.keys(value).filter((key) => value[key] !== undefined);
  return `{${keys.map((key) => `${JSON.stringify(key)}:${child(key)}`).join(',')}}`;
}
