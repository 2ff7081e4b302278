import type { Batch, Batches } from '../codec/block-codec.js';
import { readCsv } from './csv/read-csv.js';
import type { FileFormat, Split } from './formats.js';
import { readJsonLines } from './read-json-lines.js';
import { type ReadEnvironment, TextSource } from './text-source.js';

/** The records of one split. */
export function readSplit(split: Split, format: FileFormat, environment: ReadEnvironment): Batches {
  const source = new TextSource(split.file, format, environment);
  switch (format.kind) {
    case 'text':
      return source.lines(split.start, split.end);
    case 'wholeText':
      return readWhole(source);
    case 'jsonLines':
      return readJsonLines(source, split);
    case 'csv':
      return readCsv(source, split, format);
  }
}

async function* readWhole(source: TextSource): AsyncGenerator<Batch> {
  let whole = '';
  for await (const { text } of source.pieces(0, source.file.size, () => 0)) {
    whole += text;
    if (whole.length > source.format.maxRecordBytes)
      throw source.tooLong(1, 'wholeTextFiles() makes each file one record. ');
  }
  yield [[source.file.path, whole]];
}
