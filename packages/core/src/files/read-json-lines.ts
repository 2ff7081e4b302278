import type { Batch } from '../codec/block-codec.js';
import { AfterglowError, messageOf } from '../support/errors.js';
import type { Split } from './formats.js';
import { isSavedPart } from './output-names.js';
import type { BadLine, TextSource } from './text-source.js';

export async function* readJsonLines(source: TextSource, { start, end }: Split): AsyncGenerator<Batch> {
  let line = 0;
  let isChecked = false;
  for await (const lines of source.lines(start, end)) {
    const records: Batch = [];
    const bad: BadLine[] = [];
    for (const text of lines) {
      line++;
      if (text.length === 0 || (text.charCodeAt(0) <= 32 && text.trim() === '')) continue;
      try {
        records.push(JSON.parse(text));
      } catch (error) {
        bad.push({ line, text, message: `it is not valid JSON (${messageOf(error).slice(0, 200)}). Correct it.` });
      }
    }
    if (!isChecked && (bad.length > 0 || Array.isArray(records[0]))) {
      isChecked = true;
      await refuseDocument(source);
    }
    await source.refuse(bad, start);
    yield records;
  }
}

/** Throws if the file is one JSON document, whose lines would otherwise be skipped or taken for one record. */
async function refuseDocument(source: TextSource): Promise<void> {
  const { path, size } = source.file;
  const head: string[] = [];
  for await (const lines of source.lines(0, size)) {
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
  if (!isArray && !(first === '{' && second?.startsWith('"'))) return;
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
