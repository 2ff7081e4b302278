import type { FileFormat } from '../../contracts/file-format.js';
import type { TextSettings } from '../text/settings.js';
import { splitText } from '../text/text-format.js';
import { TextReader } from '../text/text-reader.js';
import { writeLines } from '../text/write-lines.js';
import { readJsonLines } from './read-json-lines.js';
import { jsonLine } from './write-json.js';

export function jsonLinesFormat(settings: TextSettings): FileFormat {
  return {
    name: 'jsonLines',
    extension: '.jsonl',
    unpacksGzip: true,
    split: (file, ranges) => splitText(file, ranges, settings),
    read: (file, split, context) => readJsonLines(new TextReader(file, settings, context), split, context.fields),
    write: (batches) => writeLines(batches, jsonLine, settings),
  };
}
