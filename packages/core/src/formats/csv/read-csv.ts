import type { Batch } from '../../codec/block-codec.js';
import type { ByteRange, ReadContext } from '../../contracts/file-format.js';
import { AfterglowError } from '../../support/errors.js';
import { isSavedPart } from '../saved-parts.js';
import type { BadLine, TextReader } from '../text/text-reader.js';
import { CellProblem, Column } from './columns.js';
import { type Dialect, detectDialect } from './dialect.js';
import { warnOfTop } from './doubts.js';
import { OddRows } from './odd-rows.js';
import { CsvParser, endsInQuotes, isEmptyRow, isFilled, type Row } from './parser.js';
import { hasPlainRows, PlainRows } from './plain-rows.js';
import { fieldsOf, recordMaker } from './records.js';
import type { CsvSettings } from './settings.js';

export interface CsvSplit extends ByteRange {
  /** Whether its first line continues a quoted field. */
  inQuotes?: boolean;
}

/** Whether a split ends inside quotes, if it starts outside them and if it starts inside. */
export interface QuoteEndings {
  fromOutside: boolean;
  fromInside: boolean;
}

/** The rows of one piece of text. */
interface Piece {
  /** In order. Those of plain rows are finished, and the others are still to be made from `rows`. */
  records: unknown[];
  rows: string[][];
  /** For each of `rows`: its place in `records`. */
  places: number[];
  /** For each of `rows`, but only if a conversion may need to report it. */
  lines: number[];
  texts: string[];
  bad: BadLine[];
}

/** The records that start in a split. They may lack the fields that the job does not read. */
export async function* readCsv(
  reader: TextReader,
  split: CsvSplit,
  settings: CsvSettings,
  context: ReadContext,
): AsyncGenerator<Batch> {
  const { dialect, top } = await detectDialect(reader, settings);
  warnOfTop(reader, top, settings);
  checkSavedColumns(settings, dialect, reader.file.path);
  const { names, delimiter } = dialect;
  const hasColumns = names !== undefined || !settings.header;
  const columns = settings.columns.flatMap(([name, type]) =>
    type === 'string' || !hasColumns ? [] : new Column(name, type, settings, dialect, reader.file.path),
  );
  const fields = fieldsOf(names ?? [], context);
  const toRecord = names && recordMaker(fields, names.length - dialect.unnamedAtEnd);
  const plainRows =
    delimiter && hasPlainRows(dialect, settings)
      ? new PlainRows(delimiter, top.rows[0].fields, fields, columns, settings.maxRecordBytes)
      : undefined;
  async function* wholeFile(): AsyncGenerator<string[][]> {
    for await (const { rows } of readRows(reader, { start: 0, end: reader.file.size }, dialect, false)) yield rows;
  }

  const oddRows = names && !isSavedPart(reader.file.path) ? new OddRows(reader, split.start, top) : undefined;

  for await (const piece of readRows(reader, split, dialect, columns.length > 0, { plainRows, oddRows })) {
    for (const column of columns) if (column.needsSearch(piece.rows)) await column.search(wholeFile(), columns);
    const { records, rows, places, bad } = piece;
    for (let index = 0; index < rows.length; index++)
      if (convertRow(piece, index, columns)) records[places[index]] = toRecord ? toRecord(rows[index]) : rows[index];
    await reader.refuse(
      bad.sort((a, b) => a.line - b.line),
      split.start,
    );
    yield bad.length > 0 ? records.filter((record) => record !== undefined) : records;
  }
}

/** A format may read back what it saved. In any other file, its user would expect the array to choose or name columns. */
function checkSavedColumns({ savedColumns, header }: CsvSettings, { names }: Dialect, path: string): void {
  if (!savedColumns || (header && (!names || JSON.stringify(names) === JSON.stringify(savedColumns)))) return;
  throw new AfterglowError(
    'INVALID_ARGUMENT',
    `An array as the option columns is only for saving, and cannot choose or name the columns of ${path}. Read without that option, and pick the fields with map().`,
  );
}

/** Converts the typed cells of a row in place. Returns false if one is bad. */
function convertRow({ rows, lines, texts, bad }: Piece, index: number, columns: Column[]): boolean {
  const row: unknown[] = rows[index];
  for (const column of columns) {
    const value = column.convert(row[column.index] as string | undefined);
    if (value instanceof CellProblem)
      return !bad.push({ line: lines[index], text: texts[index], message: value.message });
    while (row.length < column.index) row.push('');
    row[column.index] = value;
  }
  return true;
}

function newPiece(): Piece {
  return { records: [], rows: [], places: [], lines: [], texts: [], bad: [] };
}

async function* readRows(
  reader: TextReader,
  split: CsvSplit,
  dialect: Dialect,
  keepsPlaces: boolean,
  { plainRows, oddRows }: { plainRows?: PlainRows; oddRows?: OddRows } = {},
): AsyncGenerator<Piece> {
  const { maxRecordBytes } = reader.settings;
  const parser = new CsvParser(dialect, split.inQuotes);
  const width = dialect.names?.length;
  const namedWidth = (width ?? 0) - dialect.unnamedAtEnd;
  let piece = newPiece();
  // A record that began before the split belongs to the split before.
  let isForeign = parser.inQuotes;
  let isBeyond = false;
  let endsInRecord = false;
  let isTooLong = false;
  let shortLine: number | undefined;

  const onRow = (row: Row): boolean => {
    isTooLong = parser.length > maxRecordBytes;
    if (isForeign) isForeign = false;
    else if (isEmptyRow(row)) oddRows?.seeEmpty();
    else {
      oddRows?.see(row);
      if (row.fields.length < namedWidth) shortLine ??= row.line;
      const problem =
        row.problem ??
        (width !== undefined && row.fields.length !== width ? fitToWidth(row, width, dialect.maxFields) : undefined);
      if (problem) piece.bad.push({ line: row.line, text: row.text(), message: problem });
      else {
        piece.places.push(piece.records.push(undefined) - 1);
        piece.rows.push(
          dialect.padded ? row.fields.map((field, index) => (row.quoted[index] ? field : field.trim())) : row.fields,
        );
      }
      if (keepsPlaces && !problem) {
        piece.lines.push(row.line);
        piece.texts.push(row.text());
      }
    }
    return !isBeyond && !isTooLong;
  };

  const skipPlainRows =
    plainRows &&
    ((text: string, start: number): number => {
      if (oddRows?.needsNextRow) return start;
      const before = piece.records.length;
      const end = plainRows.read(text, start, piece.records);
      parser.lines += piece.records.length - before;
      if (end > start) oddRows?.seePlain(parser.lines, text.slice(plainRows.lastStart, end));
      return end;
    });

  for await (const { text, beyond } of dataPieces(reader, split, dialect, parser)) {
    isBeyond = beyond;
    if (isBeyond && (isForeign || !parser.inQuotes)) break;
    endsInRecord ||= isBeyond;
    parser.parse(text, onRow, isBeyond ? undefined : skipPlainRows);
    if (isTooLong || parser.length > maxRecordBytes) {
      // The split in which the record starts knows its line, and reports it.
      if (parser.line === 0) return;
      throw reader.tooLong((await reader.linesBefore(split.start)) + parser.line, 'A quote may have been left open. ');
    }
    await oddRows?.warn();
    yield piece;
    piece = newPiece();
  }
  await oddRows?.finish(
    () => firstRow(reader, { start: split.end, end: reader.file.size, inQuotes: endsInRecord }, dialect),
    split.end,
  );
  if (shortLine !== undefined) {
    const line = (await reader.linesBefore(split.start)) + shortLine;
    reader.warn(
      'SHORT_ROWS',
      `Some rows of ${reader.file.path}, such as line ${line}, have fewer fields than the header. The missing fields are read as empty.`,
    );
  }
  if (parser.inQuotes && !isForeign) {
    yield {
      ...piece,
      bad: [
        {
          line: parser.line,
          text: parser.text(),
          message: 'a quote is never closed. Close it, or double it if it is part of the text.',
        },
      ],
    };
  }
}

/** The first row that starts in a split and is not empty. */
async function firstRow(reader: TextReader, split: CsvSplit, dialect: Dialect): Promise<Row | undefined> {
  const parser = new CsvParser(dialect, split.inQuotes);
  let isFound = false;
  for await (const { text } of dataPieces(reader, split, dialect, parser)) {
    parser.parse(text, (row) => {
      isFound = row.line > 0 && !isEmptyRow(row);
      return !isFound;
    });
    if (isFound || parser.length > reader.settings.maxRecordBytes) return parser;
  }
  return undefined;
}

/** A short row is filled with empty cells, and a long one sheds those that every row has. Returns the problem if it cannot. */
function fitToWidth(row: Row, width: number, maxFields: number): string | undefined {
  const { fields } = row;
  if (fields.length > maxFields || fields.some((_, index) => index >= width && isFilled(row, index))) {
    return `the row has ${fields.length} fields, but the header has ${width}. Quote a field that holds the delimiter, or check the options delimiter, quote and skipLines.`;
  }
  while (fields.length < width) fields.push('');
  fields.length = width;
  return undefined;
}

/** The split's text, without any of the lines down to the header. Those are counted in `counter`. */
async function* dataPieces(
  reader: TextReader,
  { start, end }: CsvSplit,
  dialect: Dialect,
  counter: { lines: number },
): ReturnType<TextReader['pieces']> {
  let toSkip = start < dialect.headBytes ? dialect.headLines - (await reader.linesBefore(start)) : 0;
  for await (const { text, beyond } of reader.pieces(start, end, () => counter.lines)) {
    let from = 0;
    for (const line = /[^\r\n]*(?:\r\n|\r|\n|$)/y; toSkip > 0 && from < text.length && line.test(text); toSkip--) {
      from = line.lastIndex;
      counter.lines++;
    }
    yield { text: text.slice(from), beyond };
  }
}

export async function scanQuotes(reader: TextReader, split: CsvSplit, settings: CsvSettings): Promise<QuoteEndings> {
  const { dialect } = await detectDialect(reader, settings);
  let states = [false, true];
  for await (const { text, beyond } of dataPieces(reader, split, dialect, { lines: 0 })) {
    if (beyond) break;
    const after = (inQuotes: boolean): boolean => endsInQuotes(text, dialect, inQuotes);
    states = states[0] === states[1] ? new Array(2).fill(after(states[0])) : states.map(after);
  }
  return { fromOutside: states[0], fromInside: states[1] };
}
