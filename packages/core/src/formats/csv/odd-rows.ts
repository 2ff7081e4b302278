// Warns of rows that are read as records but may be none: another header, a note, or totals. What it says does not
// depend on where the splits end, or on which rows the fast path takes.
import type { WarningCode } from '../../support/errors.js';
import type { TextReader } from '../text/text-reader.js';
import { readNumber } from './cells.js';
import type { Top } from './dialect.js';
import { columnsOfNumbers, showLine } from './doubts.js';
import type { Row } from './parser.js';
import { filledIn, isNumber, type SampleRow, sampleRows } from './sample-rows.js';

const TOTAL =
  /^(?:(?:grand|sub|overall)[- ]?)?(?:totals?|totaux|total g[ée]n[ée]ral|totale|totaal|totalt|sum|summe|summa|suma|gesamt(?:summe|ergebnis)?|insgesamt|итого|合計|合计|总计)\s*(?::.*|\(.*\))?$/i;
/** Such as `Source: the log`, `* estimated` or a long sentence. */
const FOOTNOTE = /^[*#©]|\p{L}: |^(?:\S+ +){6}/u;
const NO_VALUE = /^(?:n\/?a|nan|null|none|nil|unknown|missing|#.*|\\n|[-?.]*|-?inf(?:inity)?)$/i;
/** A line's number takes a pass over all before it, which each split of many joined files would make. */
const MAX_COUNTED_BYTES = 64 * 1024 * 1024;

type Cells = Pick<Row, 'fields' | 'quoted'>;

const ADVICE = {
  REPEATED_HEADER:
    'repeats the header, as happens when files are joined. Read the files separately, or drop the row with filter()',
  TOTALS_ROW: 'is the last, and looks like totals. If so, drop it with filter(), or sums will count everything twice',
  ROW_UNLIKE_DATA: 'looks like a note or another header. If it is one, drop it with filter()',
} satisfies Partial<Record<WarningCode, string>>;

/** Watches the rows of one split of a file that has a header. */
export class OddRows {
  /** After an empty row, the next must come to `see`. */
  needsNextRow = false;
  readonly #reader: TextReader;
  readonly #start: number;
  readonly #top: Top;
  readonly #names: Set<string>;
  readonly #numberColumns: number[];
  /** The first row of each kind, with its line counted from the byte `start`. */
  readonly #found = new Map<keyof typeof ADVICE, { start: number; line: number; text: string }>();
  #warned = 0;
  #lastLine = 0;
  #lastText = '';

  constructor(reader: TextReader, start: number, top: Top) {
    this.#reader = reader;
    this.#start = start;
    this.#top = top;
    const [header, first, ...rest] = top.rows;
    this.#names = new Set(header.fields);
    this.#numberColumns = columnsOfNumbers(
      rest.filter((row, at) => !top.rows[at + 1].isFollowedByEmpty || row.fields.some(isNumber)),
    );
    // A header of two rows has units or narrower names in its second.
    if (first && !this.#repeatsHeader(first) && this.#namesNumbers(first))
      this.#note('ROW_UNLIKE_DATA', top.linesAbove + first.line, first.text, 0);
    const second = secondHeaderIn(top.rows.slice(1));
    if (second && !this.#repeatsHeader(second))
      this.#note('ROW_UNLIKE_DATA', top.linesAbove + second.line, second.text, 0);
  }

  see(row: Row): void {
    this.#lastLine = row.line;
    this.#lastText = row.text();
    if (this.#repeatsHeader(row)) this.#note('REPEATED_HEADER', row.line, this.#lastText);
    else if (this.needsNextRow) this.#seeAfterEmpty(row, this.#start);
    this.needsNextRow = false;
  }

  seeEmpty(): void {
    this.needsNextRow = true;
  }

  /** The last of some rows that the fast path has taken. */
  seePlain(line: number, text: string): void {
    this.#lastLine = line;
    this.#lastText = text;
  }

  /** Warns of what it has seen since it was last asked. */
  async warn(): Promise<void> {
    for (const [code, { start, line, text }] of [...this.#found].slice(this.#warned)) {
      const place =
        start > MAX_COUNTED_BYTES ? `after byte ${start}` : `on line ${(await this.#reader.linesBefore(start)) + line}`;
      this.#reader.warn(
        code,
        `The row ${showLine(text.trim())} ${place} of ${this.#reader.file.path} ${ADVICE[code]}.`,
      );
    }
    this.#warned = this.#found.size;
  }

  /** `nextRow` gives the first row after the split, which ends at the byte `end`. */
  async finish(nextRow: () => Promise<Row | undefined>, end: number): Promise<void> {
    const last = sampleRows(this.#lastText, this.#top.syntax).at(0);
    const totals = last && this.#totalsIn(last);
    const isFootnote =
      last !== undefined && last.fields.length > 1 && filledIn(last).length === 1 && FOOTNOTE.test(last.fields[0]);
    const next = totals || isFootnote || this.needsNextRow ? await nextRow() : undefined;
    if (next && this.needsNextRow && !this.#repeatsHeader(next)) this.#seeAfterEmpty(next, end);
    if (totals && !next && (totals === 'labelled' || this.#addsUp(last)))
      this.#note('TOTALS_ROW', this.#lastLine, this.#lastText);
    else if (isFootnote && !next) this.#note('ROW_UNLIKE_DATA', this.#lastLine, this.#lastText);
    await this.warn();
  }

  #note(code: keyof typeof ADVICE, line: number, text: string, start = this.#start): void {
    if (!this.#found.has(code)) this.#found.set(code, { start, line, text });
  }

  /** In any order, since joined files may differ in that. A byte-order mark hides the quotes of the first name. */
  #repeatsHeader({ fields }: Cells): boolean {
    const names = this.#names;
    const first = fields[0][0] === '\ufeff' ? fields[0].slice(1).replace(/^"(.*)"$/, '$1') : fields[0];
    if (!names.has(first)) return false;
    const cells = new Set([first, ...fields.slice(1)]);
    return cells.size === names.size && [...cells].every((cell) => names.has(cell));
  }

  #seeAfterEmpty(row: Row, start: number): void {
    const filled = filledIn(row);
    const isNote = this.#names.size > 1 && filled.length === 1 && /\p{L}[\s:]/u.test(row.fields[filled[0]]);
    if (isNote || this.#namesNumbers(row)) this.#note('ROW_UNLIKE_DATA', row.line, row.text(), start);
  }

  /** Whether it has words, and no value, in the columns of numbers. */
  #namesNumbers({ fields }: Cells): boolean {
    const cells = this.#numberColumns.map((index) => fields[index]?.trim() ?? '');
    return cells.some((cell) => !NO_VALUE.test(cell)) && !cells.some((cell) => /^\P{L}*\d/u.test(cell));
  }

  #totalsIn({ fields }: SampleRow): 'labelled' | 'unlabelled' | undefined {
    const [first = '', ...others] = fields.map((field) => field.trim()).filter((field) => field !== '');
    if (TOTAL.test(first) && /\d/.test(first + others.join())) return 'labelled';
    const isBare = fields[0].trim() === '' && [first, ...others].every(isNumber);
    return isBare || /^total\b/i.test(first) ? 'unlabelled' : undefined;
  }

  /** Whether one of the last row's numbers is the sum of the rows at the top, or is larger if there are more rows. */
  #addsUp(last: SampleRow): boolean {
    const rows = this.#top.rows.slice(1);
    const isWholeFile = rows.at(-1)?.text.trim() === last.text.trim();
    if (isWholeFile) rows.pop();
    const isSum = (index: number, decimal: '.' | ','): boolean => {
      const numberIn = ({ fields }: SampleRow): number => readNumber(fields[index]?.trim() ?? '', decimal) ?? 0;
      const terms = rows.map(numberIn).filter(Boolean);
      const ratio = numberIn(last) / terms.reduce((sum, term) => sum + term, 0);
      return terms.length > 1 && (isWholeFile ? Math.abs(ratio - 1) < 1e-6 : ratio >= 1);
    };
    return last.fields.some((_, index) => isSum(index, '.') || isSum(index, ','));
  }
}

/** The only row without a number, if it has words in several columns of numbers: another table may start there. */
function secondHeaderIn(rows: SampleRow[]): SampleRow | undefined {
  const [odd, another] = rows.filter(({ fields }) => !fields.some(isNumber));
  if (!odd || another) return undefined;
  const cells = columnsOfNumbers(rows.filter((row) => row !== odd)).map((at) => odd.fields[at]?.trim() ?? '');
  return new Set(cells).size > 1 && !cells.some((cell) => NO_VALUE.test(cell)) ? odd : undefined;
}
