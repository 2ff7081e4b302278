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

/** A file, a folder, a glob or a URL, or several of these. */
export type Paths = string | URL | readonly (string | URL)[];

export interface ReadOptions {
  /** At least this many, unless a file cannot be split. */
  partitions?: number;
  /** Splits files at multiples of this size, so that one that grows keeps its earlier partitions. Not with `partitions`. */
  splitBytes?: Size;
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

export interface CsvOptions extends RecordReadOptions, CsvReadOptions {
  /** Converts columns, by name or, without a header, by position. An empty cell in one is `null`. */
  columns?: Record<string, ColumnType>;
}

/** The options of `sc.read`. Those that describe the files belong to the format. */
export type FileReadOptions = Pick<RecordReadOptions, 'partitions' | 'splitBytes' | 'onBadRecord'>;

/** It changes the type of the records, so each reader has a signature of its own for it. */
export interface WithPath<Given extends boolean = true> {
  /** Gives `[path, record]` pairs. */
  withPath: Given;
}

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
      'partitions and splitBytes both say how to split the files. Give one of them.',
    );
  if (!format.split)
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      `The format "${format.name}" reads files whole. Leave out splitBytes.`,
    );
  return checkInteger('splitBytes', parseSize('splitBytes', splitBytes), 1);
}
