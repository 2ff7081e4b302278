// Folders named `field=value`, spelled as Hive spells them, so that Spark, DuckDB and pandas know them too.

import { unescape as decodePercents } from 'node:querystring';
import { LONE_SURROGATE } from '../codec/bytes.js';
import { show } from '../support/check.js';
import { AfterglowError } from '../support/errors.js';
import { isDate } from '../support/realm.js';

export type FolderField = [name: string, value: string | null];

const NO_VALUE = '__HIVE_DEFAULT_PARTITION__';
/** What Hive escapes, and what Windows forbids besides. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what is looked for.
const SPECIAL = /[\x00-\x1f\x7f"#%'*/:=?\\{[\]^<>|]/g;
const MAX_NAME_BYTES = 255;

/** One name, whatever the value holds. Throws for a value that has no text. */
export function folderName(field: string, value: unknown): string {
  const text = value === null || value === undefined ? undefined : textOf(field, value);
  // A name that starts with a dot would be hidden, and text that equals the mark for no value would lose its meaning.
  const name = `${escaped(field).replace(/^\./, percent)}=${
    text === undefined ? NO_VALUE : text === NO_VALUE ? text.replace(/^_/, percent) : escaped(text)
  }`;
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  throw refused(field, value, `which is too long for a folder's name of ${MAX_NAME_BYTES} bytes`);
}

/** `undefined` for an ordinary folder. */
export function parseFolderName(name: string): FolderField | undefined {
  const at = name.indexOf('=');
  if (at < 1) return undefined;
  const value = name.slice(at + 1);
  return [unescaped(name.slice(0, at)), value === NO_VALUE ? null : unescaped(value)];
}

function textOf(field: string, value: unknown): string {
  if (isDate(value) && !Number.isNaN(value.getTime())) return value.toISOString().replace('T00:00:00.000Z', '');
  if (['number', 'bigint', 'boolean'].includes(typeof value)) return String(value);
  if (typeof value !== 'string') throw refused(field, value, 'which is not text, a number, a boolean or a date');
  if (LONE_SURROGATE.test(value)) throw refused(field, value, 'which has half of a surrogate pair');
  return value;
}

function escaped(text: string): string {
  return text.replace(SPECIAL, percent);
}

function percent(character: string): string {
  return `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
}

/** A percent sign that starts no escape stays as it is. */
function unescaped(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (escapes) => decodePercents(escapes));
}

function refused(field: string, value: unknown, problem: string): AfterglowError {
  return new AfterglowError(
    'INVALID_RECORD',
    `partitionBy names the field "${field}", but a record has ${show(value)} there, ${problem}. Convert it with map() first.`,
  );
}
