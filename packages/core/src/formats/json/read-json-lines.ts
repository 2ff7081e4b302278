import type { Batch } from '../../codec/block-codec.js';
import type { ByteRange } from '../../contracts/file-format.js';
import { AfterglowError, messageOf } from '../../support/errors.js';
import { isSavedPart } from '../saved-parts.js';
import type { BadLine, TextReader } from '../text/text-reader.js';
import { KnownShape } from './known-shape.js';
import { roundedNumberIn } from './rounded-numbers.js';

export async function* readJsonLines(
  reader: TextReader,
  { start, end }: ByteRange,
  fields: readonly string[] | undefined,
): AsyncGenerator<Batch> {
  const shape = fields && new KnownShape(fields);
  let line = 0;
  let isChecked = false;
  let hasWarned = false;
  for await (const lines of reader.lines(start, end)) {
    const records: Batch = [];
    const bad: BadLine[] = [];
    for (const text of lines) {
      line++;
      if (text.length === 0 || (text.charCodeAt(0) <= 32 && text.trim() === '')) continue;
      try {
        records.push(shape ? shape.parse(text) : JSON.parse(text));
      } catch (error) {
        // Files that were joined keep their byte-order marks.
        const record = text.startsWith('\ufeff') ? parsed(text.slice(1)) : undefined;
        if (record !== undefined) records.push(record);
        else bad.push({ line, text, message: `it is not valid JSON (${messageOf(error).slice(0, 200)}). Correct it.` });
      }
    }
    if (!hasWarned) hasWarned = warnOfRounding(reader, lines);
    if (!isChecked && (bad.length > 0 || Array.isArray(records[0]))) {
      isChecked = true;
      await refuseDocument(reader);
    }
    await reader.refuse(bad, start);
    yield records;
  }
}

/** Returns whether it has warned. */
function warnOfRounding(reader: TextReader, lines: string[]): boolean {
  for (const line of lines) {
    const rounded = roundedNumberIn(line);
    if (!rounded) continue;
    reader.warn(
      'NUMBERS_ROUNDED',
      `Some whole numbers in ${reader.file.path} are too long to hold exactly: ${rounded} is rounded to ${Number(rounded)}. ` +
        'To keep them, read the file with textFile(), and put them in quotes before JSON.parse().',
    );
    return true;
  }
  return false;
}

/** Throws if the file is one JSON document, whose lines would otherwise be skipped or taken for one record. */
async function refuseDocument(reader: TextReader): Promise<void> {
  const { path, size } = reader.file;
  const head: string[] = [];
  for await (const lines of reader.lines(0, size)) {
    head.push(
      ...lines
        .filter((line) => line.trim() !== '')
        .slice(0, 2)
        .map((line) => line.trim()),
    );
    if (head.length >= 2) break;
  }
  const [first = '', second] = head;
  const value = parsed(first);
  const isWrapped =
    Array.isArray(value) &&
    (/\.json(\.gz)?$/i.test(path) || (value.length > 0 && value.every((item) => item?.constructor === Object)));
  const isArray =
    value === undefined ? /^\[\s*(\{.*)?$/.test(first) : isWrapped && second === undefined && !isSavedPart(path);
  // A first line that was merely cut short is followed by a whole record, and one with a stray comma is a record itself.
  const isLeftOpen = /^[[{].*[[{,]$/.test(first) && parsed(first.slice(0, -1)) === undefined;
  const goesOn =
    second !== undefined && (second.endsWith(',') || /[\]}]$/.test(second)) && parsed(second) === undefined;
  if (!isArray && !(first === '{' && second?.startsWith('"')) && !(isLeftOpen && goesOn)) return;
  throw new AfterglowError(
    'INPUT_UNREADABLE',
    `The file ${path} is ${isArray ? 'a JSON array' : 'a JSON document over several lines'}, not JSON Lines with one record on each line. ` +
      'Read it with wholeTextFiles(path).flatMap(([, text]) => JSON.parse(text)).',
  );
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
