// A parser of our own, because a split has to start in the middle of a file, and a bad record needs its line
// and its text. docs/performance.md compares it with Papa Parse.

const SPACE = 32;

/** The characters that give a file its structure. */
export interface Syntax {
  /** Absent for a file of one column. */
  delimiter: string | undefined;
  /** Absent if no field is quoted. */
  quote: string | undefined;
  /** Makes text of a quote, a delimiter or itself that follows it. */
  escape: string | undefined;
}

/** The record that a parser has just read. It is reused for the next. */
export interface Row {
  fields: string[];
  /** For each field, whether it was quoted. Empty if none was. */
  quoted: boolean[];
  /** The line on which it starts, counting from one. */
  line: number;
  /** Why it cannot be trusted. */
  problem: string | undefined;
  /** Whether a quote stood inside a field, and not around it. */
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
  readonly #quote: string | undefined;
  readonly #escape: string | undefined;
  /** The open quoted field so far, and the earlier lines of its record. */
  #field = '';
  #earlier = '';
  #text = '';
  #start = 0;
  #end = 0;

  constructor(syntax: Syntax, inQuotes = false) {
    this.#delimiter = syntax.delimiter ?? '\n';
    this.#quote = syntax.quote;
    this.#escape = syntax.escape;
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
    const next = (character: string | undefined, from: number): number => {
      const at = character === undefined ? -1 : text.indexOf(character, from);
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
      if (quote < start) quote = next(this.#quote, start);
      const end = Math.min(feed, carriageReturn);
      const after = end === carriageReturn && feed === end + 1 ? end + 2 : end + 1;
      this.lines++;
      this.#start = start;
      this.#end = end;
      if (!this.inQuotes) this.#beginRecord();

      if (this.inQuotes || quote < end || this.#escape) this.#parseQuoted(text.slice(start, end));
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
    const quote = this.#quote;
    const endOfField = (from: number): number => {
      const at = this.#find(line, this.#delimiter, from);
      return at < 0 ? line.length : at;
    };
    for (let start = 0; start <= line.length; ) {
      const continues = this.inQuotes;
      let at = start;
      if (!continues) while (line.charCodeAt(at) === SPACE && this.#delimiter !== ' ') at++;
      if (quote === undefined || (!continues && line[at] !== quote)) {
        const end = endOfField(start);
        this.#addBare(line.slice(start, end));
        // An escape that is left over at the end would hide the line break from this search.
        if (this.#escape && end === line.length && this.#find(`${line}\n`, '\n', start) < 0)
          this.problem ??=
            'a line break is escaped, and can only be read in quotes. Export the file with quoted fields.';
        start = end + 1;
        continue;
      }
      if (!continues) {
        this.#field = '';
        at++;
      }
      let close = this.#find(line, quote, at);
      while (close >= 0 && line[close + 1] === quote) close = this.#find(line, quote, close + 2);
      this.#field += this.#unescaped(line.slice(at, close < 0 ? line.length : close), quote);
      this.inQuotes = close < 0;
      if (this.inQuotes) return;

      const end = endOfField(close + 1);
      if (end === close + 1 || line.slice(close + 1, end).trim() === '')
        this.quoted[this.fields.push(this.#field) - 1] = true;
      else {
        // Over several lines, it is likelier that a quote was left open and has swallowed records.
        this.problem ??= continues
          ? 'a quote is left open, so the field runs on to a quote on a later line. Close the quote, or double it if it is part of the text.'
          : 'text follows the closing quote of a field. Double the quotes inside it, or check the options delimiter, quote and escape.';
        this.#addBare(line.slice(start, end));
      }
      start = end + 1;
    }
  }

  /** The next `character` that is not escaped, or -1. */
  #find(line: string, character: string, from: number): number {
    if (!this.#escape) return line.indexOf(character, from);
    for (let at = from; at < line.length; at += line[at] === this.#escape ? 2 : 1)
      if (line[at] === character) return at;
    return -1;
  }

  /** `doubled` is the quote, for the inside of a quoted field. */
  #unescaped(text: string, doubled?: string): string {
    if (!this.#escape) return doubled && text.includes(doubled) ? text.replaceAll(doubled + doubled, doubled) : text;
    const special = [this.#escape, this.#quote, this.#delimiter];
    let [result, from] = ['', 0];
    for (let at = 0; at < text.length - 1; at++) {
      if (text[at] !== doubled && (text[at] !== this.#escape || !special.includes(text[at + 1]))) continue;
      result += text.slice(from, at);
      from = ++at;
    }
    return result + text.slice(from);
  }

  #addBare(field: string): void {
    this.hasStrayQuote ||= this.#quote !== undefined && field.includes(this.#quote);
    this.fields.push(this.#unescaped(field));
  }
}

/** What `CsvParser.inQuotes` would be after these whole lines. Unless there is an escape, the quotes alone show it. */
export function endsInQuotes(text: string, syntax: Syntax, startsInQuotes: boolean): boolean {
  const { delimiter, quote } = syntax;
  if (quote === undefined) return false;
  if (syntax.escape) {
    const parser = new CsvParser(syntax, startsInQuotes);
    parser.parse(text, () => true);
    return parser.inQuotes;
  }
  let inQuotes = startsInQuotes;
  for (let from = 0; ; ) {
    let at = text.indexOf(quote, from);
    while (inQuotes && at >= 0 && text[at + 1] === quote) at = text.indexOf(quote, at + 2);
    if (at < 0) return inQuotes;
    let before = at - 1;
    while (!inQuotes && text.charCodeAt(before) === SPACE && delimiter !== ' ') before--;
    const previous = text[before];
    inQuotes = !inQuotes && (before < 0 || previous === delimiter || previous === '\n' || previous === '\r');
    from = at + 1;
  }
}

export function isFilled({ fields, quoted }: Pick<Row, 'fields' | 'quoted'>, index: number): boolean {
  return quoted[index] === true || fields[index].trim() !== '';
}

/** A row of quoted empty cells is data. */
export function isEmptyRow({ fields, quoted }: Pick<Row, 'fields' | 'quoted'>): boolean {
  for (let i = 0; i < fields.length; i++) if (fields[i].charCodeAt(0) > SPACE || fields[i].trim() !== '') return false;
  return quoted.length === 0;
}
