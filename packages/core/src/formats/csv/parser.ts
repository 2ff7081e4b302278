// A parser of our own, because a split has to start in the middle of a file, and a bad record needs its line
// and its text. docs/performance.md compares it with Papa Parse.

const QUOTE = 34;
const SPACE = 32;

/** The record that a parser has just read. It is reused for the next. */
export interface Row {
  fields: string[];
  /** For each field, whether it was quoted. Empty if none was. */
  quoted: boolean[];
  /** The line on which it starts, counting from one. */
  line: number;
  /** Why it cannot be trusted. */
  problem: string | undefined;
  /** Whether a quote stood where none belongs. It is kept as text. */
  hasStrayQuote: boolean;
  text(): string;
}

/** Parses pieces of whole lines. A quote opens a field only at its start, after any spaces. */
export class CsvParser implements Row {
  fields: string[] = [];
  readonly quoted: boolean[] = [];
  line = 0;
  problem: string | undefined;
  hasStrayQuote = false;
  /** The lines read so far. */
  lines = 0;
  /** Whether the last line ended inside a quoted field. */
  inQuotes: boolean;
  readonly #delimiter: string;
  /** The open quoted field so far, and the earlier lines of its record. */
  #field = '';
  #earlier = '';
  #text = '';
  #start = 0;
  #end = 0;

  /** Without a delimiter, each record is one field. */
  constructor(delimiter: string | undefined, inQuotes = false) {
    this.#delimiter = delimiter ?? '\n';
    this.inQuotes = inQuotes;
  }

  /** The length of the record so far. */
  get length(): number {
    return this.#earlier.length + this.#end - this.#start;
  }

  text(): string {
    return this.#earlier + this.#text.slice(this.#start, this.#end);
  }

  /**
   * Calls `onRow` for each record that ends in `text`, until that returns false.
   * Before each record, `skip` may take whole lines for itself, and returns where they end.
   */
  parse(text: string, onRow: (row: Row) => boolean, skip?: (text: string, start: number) => number): void {
    const delimiter = this.#delimiter;
    const next = (character: string, from: number): number => {
      const at = text.indexOf(character, from);
      return at < 0 ? text.length : at;
    };
    // Each is searched for again only once it has been passed, so a text without any is searched once.
    let feed = -1;
    let carriageReturn = -1;
    let quote = -1;
    let separator = -1;
    this.#text = text;
    for (let start = 0; start < text.length; ) {
      if (skip && !this.inQuotes) start = skip(text, start);
      if (start >= text.length) return;
      if (feed < start) feed = next('\n', start);
      if (carriageReturn < start) carriageReturn = next('\r', start);
      if (quote < start) quote = next('"', start);
      const end = Math.min(feed, carriageReturn);
      const after = end === carriageReturn && feed === end + 1 ? end + 2 : end + 1;
      this.lines++;
      this.#start = start;
      this.#end = end;
      if (!this.inQuotes) this.#beginRecord();

      if (this.inQuotes || quote < end) this.#parseQuoted(text.slice(start, end));
      else {
        for (let from = start; from <= end; from = separator + 1) {
          if (separator < from) separator = next(delimiter, from);
          this.fields.push(text.slice(from, Math.min(separator, end)));
        }
      }
      if (this.inQuotes) {
        this.#field += text.slice(end, after);
        this.#earlier += text.slice(start, after);
        this.#end = start;
      } else if (!onRow(this)) return;
      start = after;
    }
  }

  #beginRecord(): void {
    this.fields = [];
    if (this.quoted.length > 0) this.quoted.length = 0;
    this.line = this.lines;
    this.problem = undefined;
    this.hasStrayQuote = false;
    this.#earlier = '';
  }

  #parseQuoted(line: string): void {
    const endOfField = (from: number): number => {
      const at = line.indexOf(this.#delimiter, from);
      return at < 0 ? line.length : at;
    };
    for (let start = 0; start <= line.length; ) {
      const continues = this.inQuotes;
      let at = start;
      if (!continues) {
        while (line.charCodeAt(at) === SPACE && this.#delimiter !== ' ') at++;
        if (line.charCodeAt(at) !== QUOTE) {
          const end = endOfField(start);
          this.#addBare(line.slice(start, end));
          start = end + 1;
          continue;
        }
        this.#field = '';
        at++;
      }
      const close = closingQuote(line, at);
      const content = line.slice(at, close < 0 ? line.length : close);
      this.#field += content.includes('"') ? content.replaceAll('""', '"') : content;
      this.inQuotes = close < 0;
      if (this.inQuotes) return;

      const end = endOfField(close + 1);
      if (end === close + 1 || line.slice(close + 1, end).trim() === '')
        this.quoted[this.fields.push(this.#field) - 1] = true;
      else {
        // On one line this is text such as `"Big" Jim`. Over several, a quote was left open and has swallowed records.
        if (continues)
          this.problem =
            'a quote is left open, up to a later quote that is followed by more text. Close it, or double it.';
        this.#addBare(line.slice(start, end));
      }
      start = end + 1;
    }
  }

  #addBare(field: string): void {
    this.hasStrayQuote ||= field.includes('"');
    this.fields.push(field);
  }
}

function closingQuote(text: string, from: number): number {
  let at = text.indexOf('"', from);
  while (at >= 0 && text.charCodeAt(at + 1) === QUOTE) at = text.indexOf('"', at + 2);
  return at;
}

/** What `CsvParser.inQuotes` would be after these whole lines, found from the quotes alone. */
export function endsInQuotes(text: string, delimiter: string | undefined, startsInQuotes: boolean): boolean {
  let inQuotes = startsInQuotes;
  for (let from = 0; ; ) {
    const at = inQuotes ? closingQuote(text, from) : text.indexOf('"', from);
    if (at < 0) return inQuotes;
    let before = at - 1;
    while (!inQuotes && text.charCodeAt(before) === SPACE && delimiter !== ' ') before--;
    const previous = text[before];
    inQuotes = !inQuotes && (before < 0 || previous === delimiter || previous === '\n' || previous === '\r');
    from = at + 1;
  }
}

/** A row of quoted empty cells is data. */
export function isEmptyRow({ fields, quoted }: Pick<Row, 'fields' | 'quoted'>): boolean {
  for (let i = 0; i < fields.length; i++) if (fields[i].charCodeAt(0) > SPACE || fields[i].trim() !== '') return false;
  return quoted.length === 0;
}
