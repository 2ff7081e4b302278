import { isSavedPart } from '../saved-parts.js';
import { refuseMarkup } from '../text/sniff.js';
import type { TextReader } from '../text/text-reader.js';
import { namesOf } from './names.js';
import type { Syntax } from './parser.js';
import { ambiguous, chooseReading, type Reading, readingOf } from './readings.js';
import { filledIn, isPadded, type SampleRow } from './sample-rows.js';
import type { CsvSettings } from './settings.js';

/** How one file is laid out. Every split works it out from the same first lines, and so agrees. */
export interface Dialect extends Syntax {
  /** The lines down to the end of the header. */
  headLines: number;
  /** No fewer bytes than those lines take. */
  headBytes: number;
  /** Absent without a header. */
  names: string[] | undefined;
  /** How many columns at the end have no name. Their cells are left out where they are empty. */
  unnamedAtEnd: number;
  /** The most fields that a row may have. It is more than the header has if the rows end in delimiters. */
  maxFields: number;
  /** Whether a space follows each delimiter, as people type. */
  padded: boolean;
}

/** The top of a file as it was read. Its lines count from below the `linesAbove` that were never looked at. */
export interface Top extends Reading {
  linesAbove: number;
}

const SAMPLE_LINES = 100;
const MAX_COMMENT_LINES = 1000;
const SAMPLE_LENGTH = 2 ** 20;
const LINE = /[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+/g;

export async function detectDialect(
  reader: TextReader,
  settings: CsvSettings,
): Promise<{ dialect: Dialect; top: Top }> {
  const { path } = reader.file;
  const lines = await firstLines(reader, (settings.skipLines ?? 0) + SAMPLE_LINES);
  const stated = isSavedPart(path) ? undefined : /^"?sep=([^\r\n])"?[,;\t|]*\s*$/i.exec(lines[0] ?? '')?.[1];
  const linesAbove = Math.max(settings.skipLines ?? 0, stated ? 1 : 0);
  const sample = lines.slice(linesAbove).join('');
  if (!isSavedPart(path)) refuseMarkup(sample, settings.header, path);

  const mayHaveTitle = settings.header && settings.skipLines === undefined && !isSavedPart(path);
  const quoting = { quote: settings.quote === false ? undefined : (settings.quote ?? '"'), escape: settings.escape };
  const read = (delimiter?: string): Reading => readingOf(sample, { delimiter, ...quoting }, mayHaveTitle);
  const given = settings.delimiter ?? stated;
  const reading = given ? read(given) : chooseReading(sample, read, settings.header, path);
  const { rows } = reading;
  const header = settings.header ? rows.at(0) : undefined;
  if (!header && settings.header && lines.length >= SAMPLE_LINES)
    throw ambiguous(path, `has no header in its first ${lines.length} lines. Pass skipLines, or close an open quote`);
  if (header?.problem)
    throw ambiguous(path, `has its header on line ${linesAbove + header.line}, where ${header.problem.slice(0, -1)}`);

  const headLines = linesAbove + (header?.endLine ?? 0);
  const dialect = {
    ...reading.syntax,
    headLines,
    headBytes: 4 * lines.slice(0, headLines).join('').length + 4,
    names: header && namesOf(header, settings),
    unnamedAtEnd: header ? header.fields.length - 1 - (filledIn(header).at(-1) ?? -1) : 0,
    maxFields: header ? maxFieldsOf(rows) : Number.POSITIVE_INFINITY,
    padded: isPadded(rows.slice(0, 1)) || (rows.length > 2 && isPadded(rows.slice(1))),
  };
  return { dialect, top: { ...reading, linesAbove } };
}

/** The width that more than half of the rows reach, but no less than the header's. */
function maxFieldsOf([header, ...below]: SampleRow[]): number {
  const widths = below.map(({ fields }) => fields.length).sort((a, b) => a - b);
  return Math.max(header.fields.length, widths[(widths.length - 1) >> 1] ?? 0);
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
