import { show } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import type { CsvSettings } from './settings.js';

/** Any delimiter that a reader might try, and whatever it would trim or take for a comment. */
const NEEDS_QUOTES = /[",;\t|\r\n]|^[\s#]|\s$|^sep=/i;
const FORMULA = /^\s*[=+\-@＝＋－＠]|^[\t\r]/;
const NUMBER = /^[-+]?\d+(\.\d+)?(e[-+]?\d+)?$/i;

/** Returns a function that gives each record's row, the first one after the header. */
export function csvLineWriter(
  { header, delimiter = ',', escapeFormulas, savedColumns }: CsvSettings,
  onColumns: (names: string[]) => void,
): (record: unknown) => string {
  let names: Set<string> | undefined;
  const field = (value: unknown, quoteEmpty: boolean): string => {
    let text = textOf(value);
    if (escapeFormulas && typeof value === 'string' && FORMULA.test(text) && !NUMBER.test(text)) text = `'${text}`;
    return NEEDS_QUOTES.test(text) || text.includes(delimiter) || (quoteEmpty && text === '')
      ? `"${text.replaceAll('"', '""')}"`
      : text;
  };
  const row = (values: unknown[], isHeader = false): string => {
    // A row of nothing but delimiters would be skipped as empty.
    const quoteEmpty = isHeader || values.every((value) => (value ?? '') === '');
    if (values.length === 0) throw refused('A record with no fields cannot be a row. Filter such records out.');
    return Array.from(values, (value) => field(value, quoteEmpty)).join(delimiter);
  };

  return (record) => {
    const isArray = Array.isArray(record);
    if (!isArray && Object.prototype.toString.call(record) !== '[object Object]') {
      throw refused(`The record ${show(record)} cannot be a row. Make it an object or an array with map().`);
    }
    const keys = isArray ? undefined : Object.keys(record as object);
    const isFirst = names === undefined;
    names ??= new Set(savedColumns ?? keys);
    if (isFirst) onColumns([...names]);
    const stray = keys?.find((key) => !names?.has(key));
    if (stray !== undefined)
      throw refused(
        `A record has the field "${stray}", which is not among the columns. Pass columns with every field.`,
      );
    if (isArray && names.size > 0 && record.length > names.size)
      throw refused(`The row ${show(record)} has more fields than there are columns.`);
    const values = isArray
      ? record
      : [...names].map((name) => (Object.hasOwn(record as object, name) ? Reflect.get(record as object, name) : ''));
    return isFirst && header && names.size > 0 ? `${row([...names], true)}\n${row(values)}` : row(values);
  };
}

function textOf(value: unknown): string {
  if (value === null || value === undefined) return '';
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value.toISOString();
  if (['string', 'number', 'bigint', 'boolean'].includes(typeof value))
    return Object.is(value, -0) ? '-0' : String(value);
  throw refused(`A CSV cell cannot hold ${show(value)}. Flatten the record with map(), or use saveAsJsonLines().`);
}

function refused(message: string): AfterglowError {
  return new AfterglowError('INVALID_RECORD', message);
}
