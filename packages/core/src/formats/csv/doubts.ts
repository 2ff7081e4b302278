// Warns of what the top of a CSV file leaves in doubt. Nothing here changes how the file is read.
import { isSavedPart } from '../saved-parts.js';
import type { TextReader } from '../text/text-reader.js';
import type { Top } from './dialect.js';
import { isFilled } from './parser.js';
import { DELIMITERS } from './readings.js';
import { filledIn, headsNumbers, isName, isNumber, type SampleRow, sampleRows } from './sample-rows.js';
import type { CsvSettings } from './settings.js';
import { isNote } from './titles.js';

const RARE_DELIMITERS = [' ', ':', '^', '~', '\x01', '\x1f'];
const MAX_SHOWN_LINES = 24;
const MAX_SHOWN_LENGTH = 200;
/** Fewer rows than this show no pattern. */
const MIN_ROWS = 2;

export function warnOfTop(reader: TextReader, top: Top, settings: CsvSettings): void {
  const { path } = reader.file;
  const { titles, rows, linesAbove } = top;
  if (rows.length === 0 || isSavedPart(path)) return;
  if (titles.length > 0) {
    const shown = titles.map(({ text }) => showLine(text));
    if (shown.length > MAX_SHOWN_LINES) shown.splice(1, shown.length - MAX_SHOWN_LINES, '…');
    reader.warn(
      'LINES_SKIPPED',
      `In ${path}, line ${linesAbove + rows[0].line} was taken for the header, and these lines above it were skipped: ${shown.join(', ')}. ` +
        `Pass skipLines: ${linesAbove + rows[0].line - 1} if that is right, or else the number of lines above the real header.`,
    );
  }
  const doubt =
    otherQuote(top, settings) ??
    otherDelimiter(top, settings) ??
    otherHeader(top, settings) ??
    unevenEnds(top, settings);
  if (doubt)
    reader.warn(
      'LAYOUT_UNSURE',
      `In ${path}, line ${linesAbove + rows[0].line} is ${showLine(rows[0].text)}. ${doubt}`,
    );
}

export function showLine(text: string): string {
  return `\`${text.length > MAX_SHOWN_LENGTH ? `${text.slice(0, MAX_SHOWN_LENGTH)}…` : text}\``;
}

/** The columns in which these rows hold numbers or dates, and nothing else. */
export function columnsOfNumbers(rows: SampleRow[]): number[] {
  return [...(rows[0]?.fields.keys() ?? [])].filter((index) => {
    const filled = rows.filter(({ fields }) => fields[index]?.trim());
    return filled.length >= MIN_ROWS && filled.every(({ fields }) => isNumber(fields[index]));
  });
}

function otherQuote({ rows }: Top, { quote }: CsvSettings): string | undefined {
  const isWrapped = (cell = ''): boolean => /^'.*'$/.test(cell.trim());
  const below = rows.slice(1);
  const hasWrappedColumn =
    below.length >= MIN_ROWS && rows[0].fields.some((_, at) => below.every(({ fields }) => isWrapped(fields[at])));
  if (quote !== undefined || !(hasWrappedColumn || rows[0].fields.every(isWrapped))) return undefined;
  return `Single quotes around the file's cells were kept as text. If they are not part of the values, pass quote: "'".`;
}

function otherDelimiter({ rows, syntax }: Top, { skipLines }: CsvSettings): string | undefined {
  if (syntax.delimiter !== undefined || rows.length <= MIN_ROWS) return undefined;
  const sample = `${rows.map(({ text }) => text).join('\n')}\n`;
  const found = [...DELIMITERS, ...RARE_DELIMITERS].find((delimiter) => {
    const split = sampleRows(sample, { ...syntax, delimiter });
    const widths = split.map(({ fields }) => fields.length);
    if (RARE_DELIMITERS.includes(delimiter)) return new Set(widths).size === 1 && headsNumbers(split);
    return skipLines !== 0 && widths.filter((width) => width > 1 && width === widths.at(-1)).length > rows.length / 2;
  });
  return (
    found &&
    `The file was read as one column, but its rows split at ${JSON.stringify(found)}. Pass the options delimiter and skipLines to say how to read it.`
  );
}

/** Empty cells after most rows are dropped. Unless all rows have them, they may be the mark of cells that have moved. */
function unevenEnds({ rows: [first, ...below], linesAbove }: Top, { header }: CsvSettings): string | undefined {
  const width = first.fields.length;
  const exact = below.find(({ fields }) => fields.length === width);
  if (!header || !exact || below.filter(({ fields }) => fields.length > width).length <= below.length / 2)
    return undefined;
  return `Most rows have more fields than that, but line ${linesAbove + exact.line} does not. Check that every field that holds the delimiter is quoted.`;
}

function otherHeader({ rows }: Top, { header, skipLines }: CsvSettings): string | undefined {
  if (!header || skipLines !== undefined || rows.length < 2) return undefined;
  const taken = 'It was taken for the header, but looks like';
  if (mayBeData(rows))
    return `${taken} data. If it is data, pass header: false. Otherwise pass skipLines: the number of lines above the header.`;
  return mayBeTitle(rows) ? `${taken} a title. Pass skipLines: the number of lines above the header.` : undefined;
}

/** Whether each column of numbers has a number on top. Years are names, and so are rising numbers after a label. */
function mayBeData([{ fields }, ...below]: SampleRow[]): boolean {
  const columns = columnsOfNumbers(below).filter((at) => at < fields.length);
  const tops = columns.map((at) => fields[at]);
  const rises = (top: string, n: number): boolean =>
    n === 0
      ? columns[0] > 0
      : columns[n] === columns[n - 1] + 1 && top.localeCompare(tops[n - 1], 'en', { numeric: true }) > 0;
  return tops.every(isNumber) && !tops.every(isName) && !(tops.length > 1 && tops.every(rises));
}

/** Whether the first row is a note, or leaves columns unnamed, above a row that could be the header. */
function mayBeTitle(rows: SampleRow[]): boolean {
  const [first, next] = rows;
  const named = filledIn(first);
  if (!isName(next.fields[0])) return false;
  const isUnnamed = (at: number): boolean => at > named[0] && at < first.fields.length && !isFilled(first, at);
  if (filledIn(next).some(isUnnamed)) return true;
  // A name such as `#id` is common, and so is one name above row labels.
  const isMarked = first.text.startsWith('# ') || (named.length > 1 && !/^"?#/.test(first.text) && isNote(first, rows));
  return isMarked && next.fields.every(isName);
}
