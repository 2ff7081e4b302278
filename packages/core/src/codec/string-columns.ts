// Columns of strings: a dictionary if they repeat, and else their lengths and one joined text.
import { type ByteReader, type ByteWriter, damaged } from './bytes.js';
import { Column } from './column-format.js';
import { intern } from './intern.js';
import { readNumbers, roomFor, writeDoubles } from './number-columns.js';

const MAX_JOINED_LENGTH = 2 ** 27;
const MAX_DICTIONARY = 256;
/** In a larger dictionary, a string is used too seldom to repay looking up V8's own copy. */
const MAX_INTERNED = 32;

/** Returns false, having written nothing, if a row is not a string. */
export function writeStrings(out: ByteWriter, rows: unknown[]): boolean {
  const lengths = roomFor(rows.length);
  let total = 0;
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    if (typeof row !== 'string') return false;
    lengths[i] = row.length;
    total += row.length;
  }
  if (total > MAX_JOINED_LENGTH) return false;
  if (writeDictionary(out, rows as string[])) return true;
  writeDoubles(out, lengths, rows.length, Column.strings);
  out.text(rows.join(''));
  return true;
}

export function readStrings(input: ByteReader, count: number): string[] {
  const lengths = readNumbers(input, count);
  const text = input.text();
  const rows = new Array<string>(count);
  for (let i = 0, at = 0; i < count; i++) {
    rows[i] = text.slice(at, at + lengths[i]);
    at += lengths[i];
  }
  return rows;
}

/** Gives up as soon as the strings seen so far hardly repeat. */
function writeDictionary(out: ByteWriter, rows: string[]): boolean {
  const numbers = new Map<string, number>();
  const codes = new Uint8Array(rows.length);
  const texts: string[] = [];
  // A guess from the length and one character is mostly right, and checking it is cheaper than hashing.
  const guesses = new Uint8Array(256);
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    const slot = row.length === 0 ? 0 : (row.length * 31 + row.charCodeAt(row.length - 1)) & 255;
    if (i === 0 || texts[guesses[slot]] !== row) {
      const code = numbers.get(row) ?? texts.push(row) - 1;
      if (code === MAX_DICTIONARY || code > 16 + i / 4) return false;
      numbers.set(row, code);
      guesses[slot] = code;
    }
    codes[i] = guesses[slot];
  }
  out.byte(Column.dictionary);
  out.count(numbers.size);
  for (const text of texts) out.text(text);
  out.bytes(codes);
  return true;
}

export function readCodes(input: ByteReader, count: number): { texts: string[]; codes: Uint8Array } {
  const texts: string[] = [];
  for (let left = input.count(); left > 0; left--) texts.push(input.text());
  const codes = input.view();
  if (codes.length !== count) throw damaged('a column has the wrong length');
  return { texts: texts.length > MAX_INTERNED ? texts : texts.map(intern), codes };
}

export function readDictionary(input: ByteReader, count: number): string[] {
  const { texts, codes } = readCodes(input, count);
  const rows = new Array<string>(count);
  for (let i = 0; i < count; i++) rows[i] = texts[codes[i]];
  return rows;
}
