import { AfterglowError } from '../../support/errors.js';
import { isSavedPart } from '../saved-parts.js';
import type { TextReader } from '../text/text-reader.js';
import { type Reading, readingOf } from './readings.js';
import { isClearHeader, isFilled, isPadded, type SampleRow } from './sample-rows.js';
import type { CsvSettings } from './settings.js';

/** How one file is laid out. Every split works it out from the same first lines, and so agrees. */
export interface Dialect {
  /** Absent for a file of one column. */
  delimiter: string | undefined;
  /** The lines down to the end of the header. */
  headLines: number;
  /** No fewer bytes than those lines take. */
  headBytes: number;
  /** Absent without a header. */
  names: string[] | undefined;
  /** How many columns at the end have no name. Their cells are left out where they are empty. */
  unnamedAtEnd: number;
  /** Whether a space follows each delimiter, as people type. */
  padded: boolean;
}

const DELIMITERS = [',', ';', '\t', '|'];
const SAMPLE_LINES = 100;
const MAX_COMMENT_LINES = 1000;
const SAMPLE_LENGTH = 2 ** 20;
const LINE = /[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+/g;

export async function detectDialect(reader: TextReader, settings: CsvSettings): Promise<Dialect> {
  const lines = await firstLines(reader, (settings.skipLines ?? 0) + SAMPLE_LINES);
  const stated = isSavedPart(reader.file.path)
    ? undefined
    : /^"?sep=([^\r\n])"?[,;\t|]*\s*$/i.exec(lines[0] ?? '')?.[1];
  const above = Math.max(settings.skipLines ?? 0, stated ? 1 : 0);
  const sample = lines.slice(above).join('');
  const mayHaveTitle = settings.header && settings.skipLines === undefined && !isSavedPart(reader.file.path);
  const given = settings.delimiter ?? stated;
  const reading = given ? readingOf(sample, given, mayHaveTitle) : bestReading(sample, mayHaveTitle, reader.file.path);
  const [first] = reading.rows;
  if (!first && settings.header && lines.length >= SAMPLE_LINES) {
    throw ambiguous(
      reader.file.path,
      `has no header in its first ${lines.length} lines. Pass skipLines, or close an open quote`,
    );
  }
  const header = settings.header ? first : undefined;
  const headLines = above + (header?.endLine ?? 0);
  return {
    delimiter: reading.delimiter,
    headLines,
    headBytes: 4 * lines.slice(0, headLines).join('').length + 4,
    names: header && spelledAsAsked(namesOf(header), settings),
    unnamedAtEnd: header
      ? header.fields.length - 1 - header.fields.findLastIndex((_, index) => isFilled(header, index))
      : 0,
    padded: isPadded(reading.rows.slice(0, 1)) || (reading.rows.length > 2 && isPadded(reading.rows.slice(1))),
  };
}

/** Comments at the top do not count. */
async function firstLines(reader: TextReader, count: number): Promise<string[]> {
  const lines: string[] = [];
  let length = 0;
  let comments = 0;
  for await (const { text } of reader.pieces(0, reader.file.size, () => lines.length)) {
    for (const [line] of text.matchAll(LINE)) {
      length += line.length;
      if (comments === lines.length && comments < MAX_COMMENT_LINES && line.startsWith('#')) comments++;
      if (lines.push(line) === count + comments || (length > SAMPLE_LENGTH && lines.length > count - SAMPLE_LINES + 2))
        return lines;
    }
  }
  return lines;
}

/** The reading that gives steady rows of several columns, and skips the fewest lines. */
function bestReading(sample: string, mayHaveTitle: boolean, path: string): Reading {
  const strays = ({ rows }: Reading): number => rows.filter((row) => row.hasStrayQuote).length / rows.length;
  const isSteady = ({ steadiness }: Reading): number => Number(steadiness >= 0.5);
  const worse = (a: Reading, b: Reading): number =>
    isSteady(b) - isSteady(a) ||
    Math.round(2 * (strays(a) - strays(b))) ||
    a.skipped - b.skipped ||
    b.steadiness - a.steadiness ||
    strays(a) - strays(b);
  const single = readingOf(sample, undefined, mayHaveTitle);
  const candidates = DELIMITERS.filter((delimiter) => sample.includes(delimiter))
    .map((delimiter) => readingOf(sample, delimiter, mayHaveTitle))
    .filter(({ rows }) => (mayHaveTitle ? rows.slice(0, 1) : rows).some(({ fields }) => fields.length > 1))
    .sort(worse);
  const readings = candidates.filter(
    (reading) => !mayHaveTitle || !candidates.some((other) => showsDecimalCommas(other, reading)),
  );
  const tied = readings.filter((reading) => worse(reading, readings[0]) === 0);
  const [best, rival] =
    tied.length > 1 && !/(?<!\d),|,(?!\d)/.test(sample.slice(sample.search(/[\r\n]|$/)))
      ? tied.filter(({ delimiter }) => delimiter !== ',')
      : tied;
  if (rival) {
    throw ambiguous(
      path,
      `can be split into columns at ${JSON.stringify(best.delimiter)} or at ${JSON.stringify(rival.delimiter)}. Pass delimiter`,
    );
  }
  if (best?.isDoubtful) {
    throw ambiguous(
      path,
      "is either one column, or a title above a header. Pass skipLines for a title, or delimiter: ';' for one column",
    );
  }
  return best ?? single;
}

/** Decimal commas make steady rows too, but a header with no comma, outside any quoted field, shows what they are. */
function showsDecimalCommas({ delimiter, rows, steadiness }: Reading, commas: Reading): boolean {
  if (commas.delimiter !== ',' || delimiter === ',' || steadiness < 0.5) return false;
  const [{ fields, endLine }] = rows;
  const isOutsideQuotes = endLine < commas.rows[0].endLine || commas.rows.some((row) => row.endLine === endLine);
  return isOutsideQuotes && !fields.some((field) => field.includes(',')) && isClearHeader(rows, 0);
}

/** An empty name becomes `_c` and its position, as in Spark. A repeated one gets `_2`, `_3` and so on. */
function namesOf(header: SampleRow): string[] {
  const written = header.fields.map((field, index) => (header.quoted[index] ? field : field.trim() || `_c${index}`));
  const taken = new Set(written);
  const seen = new Set<string>();
  return written.map((name) => {
    let unique = name;
    for (let count = 2; seen.has(name) && taken.has(unique); count++) unique = `${name}_${count}`;
    seen.add(name);
    taken.add(unique);
    return unique;
  });
}

/** A column that the option `columns` names in another case is keyed as the option has it. */
function spelledAsAsked(names: string[], { columns }: CsvSettings): string[] {
  const spelled = [...names];
  for (const [asked] of columns) {
    const alike = names.filter((name) => name.toLowerCase() === asked.toLowerCase());
    if (alike.length === 1 && spelled.includes(alike[0])) spelled[names.indexOf(alike[0])] = asked;
  }
  return spelled;
}

function ambiguous(path: string, problem: string): AfterglowError {
  return new AfterglowError('INPUT_AMBIGUOUS', `The CSV file ${path} ${problem}.`);
}
