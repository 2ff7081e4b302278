import { hasNamedFields } from '../../codec/objects.js';
import type { WriteContext } from '../../contracts/file-format.js';
import { show } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import { isDate } from '../../support/realm.js';
import type { CsvSettings } from './settings.js';

/** Any delimiter that a reader might try, and whatever it would trim, or take for a comment or for quotes. */
const NEEDS_QUOTES = /[",;\t|\r\n]|^[\s#]|\s$|^sep=|^'.*'$/i;
const FORMULA = /^\s*[=+\-@＝＋－＠]|^[\t\r]/;
/** A number as people write it, such as `-1,234.56`, `-3%` or `-$5`, or a dash for none. There is nothing in it to run. */
const NO_FORMULA = /^ *(?:[-+]\p{Sc}?[.,]?\d[\d.,'’ \u00a0\u202f]*(?:e[-+]?\d+)?[%\p{Sc}]?|-+)$/iu;

/** What the driver is told of a part that has records. */
export interface CsvPart {
  columns: string[];
  /** The first text that was given an apostrophe. */
  escaped?: string;
  /** Counting from zero. */
  firstQuotedRow?: number;
}

/** Returns a function that gives the line for some values. `onEscaped` hears of each text that gets an apostrophe. */
export function rowWriter(
  { delimiter = ',', escapeFormulas }: CsvSettings,
  onEscaped: (text: string) => void,
): (values: unknown[], alsoQuoted?: 'empty' | 'all') => string {
  const field = (value: unknown, alsoQuoted: 'empty' | 'all' | undefined): string => {
    let text = textOf(value);
    if (escapeFormulas && typeof value === 'string' && FORMULA.test(text) && !NO_FORMULA.test(text)) {
      onEscaped(text);
      text = `'${text}`;
    }
    return NEEDS_QUOTES.test(text) || text.includes(delimiter) || (alsoQuoted && (text === '' || alsoQuoted === 'all'))
      ? `"${text.replaceAll('"', '""')}"`
      : text;
  };
  return (values, alsoQuoted) => {
    // A row of nothing but delimiters would be skipped as empty.
    const quoted = alsoQuoted ?? (values.every((value) => (value ?? '') === '') ? 'empty' : undefined);
    if (values.length === 0) throw refused('A record with no fields cannot be a row. Filter such records out.');
    return Array.from(values, (value) => field(value, quoted)).join(delimiter);
  };
}

/** Returns a function that gives each record's row, the first one after the header. */
export function csvLineWriter(
  settings: CsvSettings,
  { describePart, partitionBy = [] }: WriteContext,
): (record: unknown) => string {
  const { header } = settings;
  const savedColumns = settings.savedColumns?.filter((name) => !partitionBy.includes(name));
  const part: CsvPart = { columns: [] };
  let names: Set<string> | undefined;
  let rows = 0;
  const row = rowWriter(settings, (text) => {
    if (part.escaped === undefined) describePart(Object.assign(part, { escaped: show(text) }));
  });

  return (record) => {
    const isArray = Array.isArray(record);
    if (!isArray && !hasNamedFields(record)) {
      throw refused(`The record ${show(record)} cannot be a row. Make it an object or an array with map().`);
    }
    const keys = isArray ? undefined : Object.keys(record as object);
    const isFirst = names === undefined;
    names ??= new Set(savedColumns ?? keys);
    if (isFirst) describePart(Object.assign(part, { columns: [...names] }));
    const stray = keys?.find((key) => !names?.has(key));
    if (stray !== undefined)
      throw refused(
        `A record has the field "${stray}", which is not among the columns. Pass columns with every field.`,
      );
    if (isArray && names.size > 0 && record.length > names.size)
      throw refused(
        `The row ${show(record)} has more fields than there are columns. Pass columns with a name for every field, or shorten the row with map().`,
      );
    const values = isArray
      ? record
      : [...names].map((name) => (Object.hasOwn(record as object, name) ? Reflect.get(record as object, name) : ''));
    const text = isFirst && header && names.size > 0 ? `${row([...names], 'empty')}\n${row(values)}` : row(values);
    if (part.firstQuotedRow === undefined && text.includes('"'))
      describePart(Object.assign(part, { firstQuotedRow: rows }));
    rows++;
    return text;
  };
}

function textOf(value: unknown): string {
  if (value === null || value === undefined) return '';
  if (isDate(value) && !Number.isNaN(value.getTime())) return value.toISOString();
  if (['string', 'number', 'bigint', 'boolean'].includes(typeof value))
    return Object.is(value, -0) ? '-0' : String(value);
  throw refused(`A CSV cell cannot hold ${show(value)}. Flatten the record with map(), or use saveAsJsonLines().`);
}

function refused(message: string): AfterglowError {
  return new AfterglowError('INVALID_RECORD', message);
}
