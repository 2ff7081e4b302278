import type { ByteRange, FileFormat, InputFile } from '../../contracts/file-format.js';
import { show } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import type { TextSettings } from './settings.js';
import { canBeSplit, SNIFF_BYTES } from './sniff.js';
import { TextReader } from './text-reader.js';
import { writeLines } from './write-lines.js';

export function textFormat(settings: TextSettings): FileFormat<string, unknown> {
  return {
    name: 'text',
    unpacksGzip: true,
    split: (file, ranges) => splitText(file, ranges, settings),
    read: (file, { start, end }, context) => new TextReader(file, settings, context).lines(start, end),
    write: (batches, { partitionBy = [] }) =>
      writeLines(batches, partitionBy.length > 0 ? onlyFieldAsLine : textLine, settings),
  };
}

export function wholeTextFormat(settings: TextSettings): FileFormat<[path: string, text: string], unknown> {
  return {
    name: 'wholeText',
    unpacksGzip: true,
    async *read(file, _, context) {
      const reader = new TextReader(file, settings, context);
      let whole = '';
      for await (const { text } of reader.pieces(0, file.size, () => 0)) {
        whole += text;
        if (whole.length > settings.maxRecordBytes)
          throw reader.tooLong(1, 'wholeTextFiles() makes each file one record. ');
      }
      yield [[file.path, whole]];
    },
  };
}

/** Any ranges will do, since a line belongs to the range in which it starts. But some files can be read only whole. */
export async function splitText(file: InputFile, ranges: ByteRange[], settings: TextSettings): Promise<ByteRange[]> {
  if (ranges.length === 1 || file.size === 0) return ranges;
  const head = await file.bytes(0, SNIFF_BYTES);
  return canBeSplit(head, file.path, settings.encoding) ? ranges : [{ start: 0, end: file.size }];
}

function onlyFieldAsLine(record: unknown): string {
  const values = Object.values(record as object);
  if (values.length === 1) return textLine(values[0]);
  throw new AfterglowError(
    'INVALID_RECORD',
    `To be saved as a line of text, a record needs exactly one field besides those of partitionBy, but it has ${show(record)}. Format it with map(), or use saveAsJsonLines().`,
  );
}

function textLine(record: unknown): string {
  if (typeof record === 'number' || typeof record === 'bigint' || typeof record === 'boolean') return String(record);
  if (typeof record === 'string' && !/[\r\n]/.test(record)) return record;
  const problem = typeof record === 'string' ? 'holds a line break' : 'is not text';
  throw new AfterglowError(
    'INVALID_RECORD',
    `The record ${show(record)} ${problem}, so it cannot be one line. Format it with map(), or use saveAsJsonLines().`,
  );
}
