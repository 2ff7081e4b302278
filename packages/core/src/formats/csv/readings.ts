// Chooses the delimiter, by reading the top of the file with each.
import { AfterglowError } from '../../support/errors.js';
import type { Syntax } from './parser.js';
import { fittingShare, headsNumbers, type SampleRow, sampleRows, steadyShare } from './sample-rows.js';
import { countTitleRows, mayBeOneColumn } from './titles.js';

/** One way to read the top of a file. It leaves out empty rows. */
export interface Reading {
  syntax: Syntax;
  titles: SampleRow[];
  /** The header, or the first record, and all after it. */
  rows: SampleRow[];
}

export const DELIMITERS = [',', ';', '\t', '|'];

export function readingOf(sample: string, syntax: Syntax, mayHaveTitle: boolean): Reading {
  const rows = sampleRows(sample, syntax);
  const count = mayHaveTitle ? countTitleRows(rows) : 0;
  return { syntax, titles: rows.slice(0, count), rows: rows.slice(count) };
}

/** `read` gives the reading with a delimiter, or as one column. */
export function chooseReading(
  sample: string,
  read: (delimiter?: string) => Reading,
  hasHeader: boolean,
  path: string,
): Reading {
  const compare = (a: Reading, b: Reading): number => rank(a, b, hasHeader);
  const splitting = DELIMITERS.filter((delimiter) => sample.includes(delimiter))
    .map(read)
    .filter(({ rows }) => (hasHeader ? rows.slice(0, 1) : rows).some(({ fields }) => fields.length > 1));
  const readings = splitting.filter((one) => !splitting.some((other) => takesHeaderForData(one, other))).sort(compare);
  const tied = readings.filter((reading) => compare(reading, readings[0]) === 0);
  const [best = read(), rival] = tied.filter((reading) => tied.length === 1 || !splitsOnlyNumbers(reading));
  if (rival) {
    const [one, other] = [best, rival].map(({ syntax }) => JSON.stringify(syntax.delimiter));
    throw ambiguous(path, `can be split into columns at ${one} or at ${other}. Pass delimiter`);
  }
  const title = best.titles.at(-1);
  if (title && mayBeOneColumn(title, best.rows, best.syntax.delimiter)) {
    const remedy = 'Pass skipLines: the number of lines above the header, or 0 for one column';
    throw ambiguous(path, `is either one column, or a title above a header. ${remedy}`);
  }
  return best;
}

/**
 * First comes a reading that gives a table, then one with its quotes around whole cells, then the earliest header.
 * Steadier rows decide after that, unless the other reading finds more names in the header.
 */
function rank(a: Reading, b: Reading, hasHeader: boolean): number {
  const splitShare = (rows: SampleRow[]): number => rows.filter(({ fields }) => fields.length > 1).length / rows.length;
  const isTable = ({ rows }: Reading): number => Number((hasHeader ? fittingShare(rows) : splitShare(rows)) >= 0.5);
  const steadier = steadyShare(b.rows) - steadyShare(a.rows);
  const isDisputed = hasHeader && isTable(a) && steadier * (b.rows[0].fields.length - a.rows[0].fields.length) < 0;
  const strays = ({ titles, rows }: Reading): number =>
    [...titles, ...rows].filter((row) => row.hasStrayQuote).length / (titles.length + rows.length);
  return (
    isTable(b) - isTable(a) ||
    Math.round(2 * (strays(a) - strays(b))) ||
    a.titles.length - b.titles.length ||
    (isDisputed ? 0 : steadier) ||
    strays(a) - strays(b)
  );
}

/** A title with a comma, and decimal commas in the rows, make a table too. But that leaves the real header unsplit. */
function takesHeaderForData({ rows }: Reading, other: Reading): boolean {
  const isUnsplit = rows.some(({ line, fields }) => line === other.rows[0].line && fields.length === 1);
  return isUnsplit && other.titles.length > 0 && steadyShare(other.rows) >= 0.5 && headsNumbers(other.rows);
}

function splitsOnlyNumbers({ syntax, rows }: Reading): boolean {
  return syntax.delimiter === ',' && !rows.slice(1).some(({ text }) => /(?<!\d),|,(?!\d)/.test(text));
}

export function ambiguous(path: string, problem: string): AfterglowError {
  return new AfterglowError('INPUT_AMBIGUOUS', `The CSV file ${path} ${problem}.`);
}
