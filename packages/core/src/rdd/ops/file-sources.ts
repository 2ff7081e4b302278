import { checkEncoding } from '../../files/decode-text.js';
import type { BadRecordReport, ColumnType, CsvFormat, FileFormat, TextFormat } from '../../files/formats.js';
import type { Scheduler } from '../../scheduler/scheduler.js';
import { checkBoolean, checkChoice, checkFunction, checkInteger, checkOptions, invalid } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import { parseSize, type Size } from '../../support/size.js';
import { Call, checkPartitions, type Plan } from '../plan.js';

/** A file, a folder, a glob or a URL, or several of these. */
export type Paths = string | URL | readonly (string | URL)[];

export interface ReadOptions {
  /** At least this many, unless a file cannot be split. */
  partitions?: number;
  /** Any that `TextDecoder` knows. By default it is detected. */
  encoding?: string;
  /** The longest line or record. 64 MiB by default. */
  maxRecordBytes?: Size;
}

export interface BadRecord {
  file: string;
  /** Where the record starts, counting from one. */
  line: number;
  text: string;
  error: AfterglowError;
}

export interface RecordReadOptions extends ReadOptions {
  /** Is called on the driver once for each record that cannot be read, which is then skipped. */
  onBadRecord?(record: BadRecord): unknown;
}

export interface CsvOptions extends RecordReadOptions {
  /** Whether the first row names the columns. Without one, records are arrays. */
  header?: boolean;
  delimiter?: string;
  /** The number of lines above the header. */
  skipLines?: number;
  /** Converts columns, by name or, without a header, by position. An empty cell in one is `null`. */
  columns?: Record<string, ColumnType>;
  decimal?: '.' | ',';
  dateOrder?: 'DMY' | 'MDY';
}

const READ_OPTIONS = ['partitions', 'encoding', 'maxRecordBytes'] as const;
const OPTIONS = {
  textFile: READ_OPTIONS,
  wholeTextFiles: READ_OPTIONS,
  jsonLines: [...READ_OPTIONS, 'onBadRecord'],
  csvFile: [...READ_OPTIONS, 'onBadRecord', 'header', 'delimiter', 'skipLines', 'columns', 'decimal', 'dateOrder'],
} as const;
const KINDS = { textFile: 'text', wholeTextFiles: 'wholeText', jsonLines: 'jsonLines' } as const;
/** A string in V8 holds at most twice this many characters. */
const MOST_RECORD_BYTES = 256 * 1024 * 1024;

export function readFiles(
  scheduler: Scheduler,
  reader: keyof typeof OPTIONS,
  location: Paths,
  given: number | CsvOptions = {},
): Plan {
  const call = new Call(scheduler, reader);
  const options = checkOptions<CsvOptions>(
    `${reader}()`,
    typeof given === 'number' ? { partitions: given } : given,
    OPTIONS[reader],
  );
  const { encoding, maxRecordBytes = '64MiB', onBadRecord } = options;
  const text: TextFormat = {
    encoding: encoding === undefined ? undefined : checkEncoding(encoding),
    maxRecordBytes: checkInteger('maxRecordBytes', parseSize('maxRecordBytes', maxRecordBytes), 1, MOST_RECORD_BYTES),
    reportsBadRecords: onBadRecord === undefined ? undefined : Boolean(checkFunction('onBadRecord', onBadRecord)),
  };
  const format: FileFormat = reader === 'csvFile' ? csvFormat(text, options) : { kind: KINDS[reader], ...text };
  const paths = [location].flat().map((path) => scheduler.driver.fileSystems.normalize(path));
  const report = ({ message, ...record }: BadRecordReport): unknown =>
    onBadRecord?.({ ...record, error: new AfterglowError('BAD_RECORD', message) });
  const input = { paths, onBadRecord: report, users: 0, released: false, reported: new Set<string>() };
  return call.add([], { operator: { kind: 'files', format }, partitions: checkPartitions(options.partitions), input });
}

function csvFormat(
  text: TextFormat,
  { header = true, delimiter, skipLines, columns = {}, decimal, dateOrder }: CsvOptions,
): CsvFormat {
  if (typeof columns !== 'object' || columns === null || Array.isArray(columns))
    throw invalid('columns', "an object such as { age: 'number' }", columns);
  return {
    kind: 'csv',
    ...text,
    header: checkBoolean('header', header),
    delimiter: delimiter === undefined ? undefined : checkDelimiter(delimiter),
    skipLines: skipLines === undefined ? undefined : checkInteger('skipLines', skipLines),
    columns: Object.entries(columns).map(([name, type]) => [
      name,
      checkChoice<ColumnType>(`The type of column "${name}"`, type, ['string', 'number', 'date', 'boolean']),
    ]),
    decimal: checkChoice('decimal', decimal, ['.', ',', undefined] as const),
    dateOrder: checkChoice('dateOrder', dateOrder, ['DMY', 'MDY', undefined] as const),
  };
}

export function checkDelimiter(delimiter: string): string {
  if (typeof delimiter === 'string' && /^[^"\r\n]$/.test(delimiter)) return delimiter;
  throw invalid('delimiter', 'one character, and not a quote or a line end', delimiter);
}
