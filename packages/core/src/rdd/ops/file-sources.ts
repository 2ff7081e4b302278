import type { FileFormat } from '../../contracts/file-format.js';
import type { Engine } from '../../engine/engine.js';
import { builtInFormat, settingsThatChangeRecords } from '../../formats/built-in.js';
import { type ColumnType, CSV_READ_OPTIONS, type CsvReadOptions, csvSettings } from '../../formats/csv/settings.js';
import { textSettings } from '../../formats/text/settings.js';
import { type BadRecordReport, FileInput } from '../../sources/file-input.js';
import { checkBoolean, checkFunction, checkInteger, checkOptions } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import { parseSize, type Size } from '../../support/size.js';
import { Call, checkPartitions, type Plan } from '../plan.js';
import { packFormat } from './pack-format.js';

/**
 * A file, a folder, a glob, a `file://` or `s3://` URL, or an array of these. A folder is read with its subfolders, in
 * name order. Names that start with `_` or `.` are skipped, except for folders such as `_region=eu`.
 */
export type Paths = string | URL | readonly (string | URL)[];

/** The options of `sc.textFile` and `sc.wholeTextFiles`. */
export interface ReadOptions {
  /**
   * The least number of partitions. You may get fewer if a file cannot be split, as with gzip. A partition never spans
   * two files. It holds up to 32 MiB by default, and up to 64 MiB if you set this option.
   */
  partitions?: number;
  /**
   * Splits files at multiples of this size, so that a file that grows keeps its earlier partitions and they can be
   * reused. It cannot be combined with `partitions`.
   */
  splitBytes?: Size;
  /** The encoding of the files, by any name that `TextDecoder` knows. By default it is detected. */
  encoding?: string;
  /** The size of the longest line or record that is accepted. The default is 64 MiB. */
  maxRecordBytes?: Size;
}

/** A record that could not be read, as `onBadRecord` gets it. */
export interface BadRecord {
  /** The path of the file that holds the record. */
  file: string;
  /** The line on which the record starts, from 1. */
  line: number;
  /** The text of the record. */
  text: string;
  /** An error with the code `BAD_RECORD`, whose message says what is wrong. */
  error: AfterglowError;
}

/** The options of `sc.jsonLines`. */
export interface RecordReadOptions extends ReadOptions {
  /**
   * Is called on the driver once for each record that cannot be read, and that record is skipped. Without this option,
   * such a record fails the job with `BAD_RECORD`.
   */
  onBadRecord?(record: BadRecord): unknown;
}

/** The options of `sc.csvFile`. */
export interface CsvOptions extends RecordReadOptions, CsvReadOptions {
  /**
   * The types to convert columns to, such as `{ total: 'number' }`. Columns go by name, or by position if there is no
   * header. An empty cell in a column of numbers, dates or booleans becomes `null`. Other columns stay text.
   */
  columns?: Record<string, ColumnType>;
}

/** The options of `sc.read`. Options that describe the files, such as their encoding, go to the format instead. */
export type FileReadOptions = Pick<RecordReadOptions, 'partitions' | 'splitBytes' | 'onBadRecord'>;

/**
 * The option `withPath` of the methods that read files. It changes the type of the records, so each method has a
 * separate signature for it.
 */
export interface WithPath<Given extends boolean = true> {
  /** If true, each record comes as a `[path, record]` pair, with the path of its file. The default is false. */
  withPath: Given;
}

/** Options in which `withPath` is false or left out. */
export type WithoutPath = Partial<WithPath<false>>;
type MaybeWithPath = Partial<WithPath<boolean>>;

const READ_OPTIONS = ['partitions', 'encoding', 'maxRecordBytes'] as const;
const LINE_OPTIONS = [...READ_OPTIONS, 'splitBytes', 'withPath'] as const;
const OPTIONS = {
  textFile: LINE_OPTIONS,
  wholeTextFiles: READ_OPTIONS,
  jsonLines: [...LINE_OPTIONS, 'onBadRecord'],
  csvFile: [...LINE_OPTIONS, 'onBadRecord', ...CSV_READ_OPTIONS],
} as const;
const FORMAT_NAMES = { textFile: 'text', wholeTextFiles: 'wholeText', jsonLines: 'jsonLines' } as const;

export function read(
  engine: Engine,
  location: Paths,
  format: FileFormat<unknown, never>,
  given: number | (FileReadOptions & MaybeWithPath) = {},
): Plan {
  const call = new Call(engine, 'read');
  const options = checkOptions('read()', asOptions(given), ['partitions', 'splitBytes', 'onBadRecord', 'withPath']);
  return readFiles(engine, call, location, format, { ...options, addsFolderFields: true });
}

/** The readers that are short for `read` with one of our formats. They take its options and the format's together. */
export function readAs(
  engine: Engine,
  reader: keyof typeof OPTIONS,
  location: Paths,
  given: number | (CsvOptions & MaybeWithPath) = {},
): Plan {
  const call = new Call(engine, reader);
  const options = checkOptions<CsvOptions & MaybeWithPath>(`${reader}()`, asOptions(given), OPTIONS[reader]);
  const format = builtInFormat(
    reader === 'csvFile'
      ? { name: 'csv', settings: csvSettings(options, 'reading') }
      : { name: FORMAT_NAMES[reader], settings: textSettings(options) },
  );
  return readFiles(engine, call, location, format, options);
}

function asOptions(given: number | FileReadOptions): FileReadOptions & MaybeWithPath {
  return typeof given === 'number' ? { partitions: given } : given;
}

function readFiles(
  { fileSystems, codec, digestRange, defaultParallelism: parallelism }: Engine,
  call: Call,
  location: Paths,
  format: FileFormat<unknown, never>,
  options: FileReadOptions & MaybeWithPath & { addsFolderFields?: boolean },
): Plan {
  const { partitions, onBadRecord, withPath = false, addsFolderFields = false } = options;
  const { reference, resources } = packFormat(call, format, 'read');
  const report = ({ message, ...record }: BadRecordReport): unknown =>
    onBadRecord?.({ ...record, error: new AfterglowError('BAD_RECORD', message) });
  const reportsBadRecords = onBadRecord !== undefined && checkFunction('onBadRecord', onBadRecord) ? true : undefined;
  const paths = [location].flat().map((path) => fileSystems.normalize(path));
  const input = new FileInput(
    {
      paths,
      format,
      addsFolderFields,
      wanted: checkPartitions(partitions),
      splitBytes: checkSplitBytes(options, format),
      parallelism,
      onBadRecord: report,
      digestRange,
    },
    fileSystems,
    codec,
  );
  // Stored fingerprints have these settings in this order. Those of a user's format count with its code.
  const { encoding, ...settings } = 'builtIn' in reference ? settingsThatChangeRecords(reference.builtIn) : {};
  const counted = {
    encoding,
    reportsBadRecords,
    ...settings,
    ...(checkBoolean('withPath', withPath) && { withPath: true as const }),
  } as const;
  return call.add([], {
    operator: { kind: 'files', ...reference, input, formatName: format.name, format: counted },
    resources,
  });
}

function checkSplitBytes(
  { splitBytes, partitions }: FileReadOptions,
  format: FileFormat<unknown, never>,
): number | undefined {
  if (splitBytes === undefined) return undefined;
  if (partitions !== undefined)
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      'The options partitions and splitBytes both say how to split the files. Give only one of them.',
    );
  if (!format.split)
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      `The format "${format.name}" reads files whole. Leave out splitBytes.`,
    );
  return checkInteger('splitBytes', parseSize('splitBytes', splitBytes), 1);
}
