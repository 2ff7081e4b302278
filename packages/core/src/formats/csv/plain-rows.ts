// Most rows of most files are plain: one line, as many cells as the header, quotes only around whole cells, and nothing
// wrong. For those, this only finds where each cell ends, and makes no string of a cell that is a number, a date or unused.
// It stops at any other row, which `CsvParser` then reads. So all messages, and all decisions about a file, are made there.
import { BoundedMap, remember } from '../../support/remember.js';
import type { Column } from './columns.js';
import type { Dialect } from './dialect.js';
import { quickNumber, quickTime } from './quick-cells.js';
import { literalOf, type RecordField } from './records.js';
import type { CsvSettings } from './settings.js';

const LF = 10;
const CR = 13;
const QUOTE = 34;
const BYTE_ORDER_MARK = 0xfeff;

/** Adds the record of the row that `rows` is at to `records`. Returns false if one of its cells needs the parser. */
type AddRecord = (rows: PlainRows, records: unknown[]) => boolean;

/** Shared by all files, since `read` never waits. */
const scratch = { text: '', codes: new Uint16Array(0) };
/** A longer piece holds a huge record, and is not worth keeping room for. */
const MAX_TEXT = 2 ** 20;
const HASHES = 4096;

/** It knows only double quotes, and would take a text of `nulls` such as `-999` for a value. */
export function hasPlainRows(dialect: Dialect, { nulls }: CsvSettings): boolean {
  const { names, delimiter, quote, padded, unnamedAtEnd } = dialect;
  if (!names || !delimiter || padded || unnamedAtEnd > 0) return false;
  return quote === '"' && !dialect.escape && !nulls?.some((text) => /\d/.test(text));
}

export class PlainRows {
  /** The public fields are for generated code. Cell `n` is from `bounds[2 * n]` up to `bounds[2 * n + 1]`. */
  readonly bounds: Int32Array;
  readonly columns: Column[];
  codes = scratch.codes;
  text = '';
  /** Where the last row that `read` has taken starts. */
  lastStart = 0;
  readonly #names: Set<string>;
  /** Marks the `hashOf` each name, so that most rows are told from a repeated header without making a string. */
  readonly #nameHashes = new Uint8Array(HASHES);
  readonly #delimiter: number;
  readonly #maxLength: number;
  readonly #addRecord: AddRecord;
  #hasDoubledQuotes = false;

  /** `header` is as it was written. The typed `columns` are checked even if they are not among `fields`. */
  constructor(delimiter: string, header: string[], fields: RecordField[], columns: Column[], maxLength: number) {
    this.bounds = new Int32Array(2 * header.length);
    this.#names = new Set(header);
    for (const name of header) this.#nameHashes[hashOf(name.charCodeAt(0), name.length)] = 1;
    this.columns = columns;
    this.#delimiter = delimiter.charCodeAt(0);
    this.#maxLength = maxLength;
    this.#addRecord = recordAdder(fields, columns);
  }

  /** Adds a record for each plain row from `start` on. Returns where the first other row starts. */
  read(text: string, start: number, records: unknown[]): number {
    if (text.length > MAX_TEXT) return start;
    this.text = text;
    this.codes = codesOf(text);
    let at = start;
    while (at < text.length) {
      const end = this.#findCells(at);
      if (end < 0 || end - at > this.#maxLength || this.#mayBeBlank(at, end)) break;
      if (this.#mayBeHeader() || !this.#addRecord(this, records)) break;
      this.lastStart = at;
      at = this.codes[end] === CR && this.codes[end + 1] === LF ? end + 2 : end + 1;
    }
    return at;
  }

  cell(index: number): string {
    const text = this.text.slice(this.bounds[2 * index], this.bounds[2 * index + 1]);
    return this.#hasDoubledQuotes ? text.replaceAll('""', '"') : text;
  }

  /** Returns where the row's line ends, or -1 if it is not plain. */
  #findCells(start: number): number {
    const { codes, bounds } = this;
    const delimiter = this.#delimiter;
    this.#hasDoubledQuotes = false;
    for (let at = start, cell = 0; cell < bounds.length; cell += 2, at++) {
      let code = codes[at];
      if (code === QUOTE) {
        bounds[cell] = at + 1;
        at = this.#closingQuote(at + 1);
        if (at < 0) return -1;
        bounds[cell + 1] = at;
        code = codes[++at];
      } else {
        bounds[cell] = at;
        while (code !== delimiter && (code > QUOTE || (code !== LF && code !== CR && code !== QUOTE)))
          code = codes[++at];
        bounds[cell + 1] = at;
      }
      if (code !== delimiter) return (code === LF || code === CR) && cell === bounds.length - 2 ? at : -1;
    }
    return -1;
  }

  #closingQuote(start: number): number {
    const { codes } = this;
    for (let at = start; codes[at] !== LF && codes[at] !== CR; at++) {
      if (codes[at] !== QUOTE) continue;
      if (codes[at + 1] !== QUOTE) return at;
      this.#hasDoubledQuotes = true;
      at++;
    }
    return -1;
  }

  #mayBeHeader(): boolean {
    const start = this.bounds[0];
    const first = this.codes[start];
    if (first === BYTE_ORDER_MARK) return true;
    const isAlike = this.#hasDoubledQuotes || this.#nameHashes[hashOf(first, this.bounds[1] - start)] === 1;
    return isAlike && this.#names.has(this.cell(0));
  }

  #mayBeBlank(start: number, end: number): boolean {
    const first = this.codes[start];
    if (first >= QUOTE && first < 127 && first !== this.#delimiter) return false;
    return this.text.slice(start, end).replaceAll(String.fromCharCode(this.#delimiter), '').trim() === '';
  }
}

function hashOf(firstCode: number, length: number): number {
  return length === 0 ? 0 : (firstCode * 32 + length) & (HASHES - 1);
}

/** Reading an array is several times as fast as `charCodeAt`. A line feed follows, so that no loop looks for the end. */
function codesOf(text: string): Uint16Array<ArrayBuffer> {
  if (scratch.codes.length <= text.length + 1) scratch.codes = new Uint16Array(2 * text.length + 2);
  else if (scratch.text === text) return scratch.codes;
  scratch.text = text;
  Buffer.from(scratch.codes.buffer).write(text, 'utf16le');
  scratch.codes[text.length] = LF;
  return scratch.codes;
}

const adders = new BoundedMap<string, AddRecord>(200);

function recordAdder(fields: RecordField[], columns: Column[]): AddRecord {
  const typed = new Set(columns.map(({ index }) => index));
  const fieldOf = ({ index }: Column): RecordField | undefined => fields.find((field) => field.index === index);
  const conversions = columns.map((column, n) => conversionOf(column, `columns[${n}]`, fieldOf(column)));
  const source = `return (rows, records) => {
    const { codes, bounds, columns } = rows;
    ${conversions.join('\n')}
    records.push(${literalOf(fields, (index) => (typed.has(index) ? `v${index}` : `rows.cell(${index})`))});
    return true;
  };`;
  return remember(adders, source, () => new Function('quickNumber', 'quickTime', source)(quickNumber, quickTime));
}

/** Statements that leave a typed cell's value in `v` and its index. */
function conversionOf({ index, type }: Column, column: string, field: RecordField | undefined): string {
  const [quick, value] = [`q${index}`, `v${index}`];
  const range = `codes, bounds[${2 * index}], bounds[${2 * index + 1}]`;
  const slowly = `if ((${value} = ${column}.convertIfSure(rows.cell(${index}))) === undefined) return false;`;
  if (type === 'boolean') return `let ${value}; ${slowly}`;
  const read = type === 'number' ? `quickNumber(${range}, ${column}.separator)` : `quickTime(${range})`;
  const made =
    type === 'number'
      ? `(${quick} | 0) === ${quick} && ${quick} !== 0 ? ${quick} | 0 : ${quick}`
      : field?.isOnlyCompared
        ? quick
        : `new Date(${quick})`;
  return `let ${value}; const ${quick} = ${read}; if (${quick} === ${quick}) ${value} = ${field ? made : 'null'}; else ${slowly}`;
}
