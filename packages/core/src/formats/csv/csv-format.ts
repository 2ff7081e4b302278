import type { FileFormat } from '../../contracts/file-format.js';
import { splitText } from '../text/text-format.js';
import { TextReader } from '../text/text-reader.js';
import { writeLines } from '../text/write-lines.js';
import { type CsvSplit, type QuoteEndings, readCsv, scanQuotes } from './read-csv.js';
import { amendHeaders, checkCsvParts } from './saved-csv.js';
import { type CsvSettings, checkSavable } from './settings.js';
import { csvLineWriter } from './write-csv.js';

export function csvFormat(settings: CsvSettings): FileFormat<unknown, unknown, CsvSplit> {
  return {
    name: 'csv',
    extension: '.csv',
    unpacksGzip: true,
    split: (file, ranges) => splitText(file, ranges, settings),
    // A quoted field may hold line ends, so only the quotes before a split can tell whether its first line starts a record.
    scan: {
      summarize: (file, split, context) => scanQuotes(new TextReader(file, settings, context), split, settings),
      next: (previous, endings: QuoteEndings, split) => ({
        ...split,
        inQuotes: previous.inQuotes ? endings.fromInside : endings.fromOutside,
      }),
    },
    read: (file, split, context) => readCsv(new TextReader(file, settings, context), split, settings, context),
    write(batches, context) {
      checkSavable(settings);
      return writeLines(batches, csvLineWriter(settings, context), settings);
    },
    checkParts: (parts, { warn }) => checkCsvParts(parts, settings, warn),
    amendParts: (parts) => amendHeaders(parts, settings),
  };
}
