import type { FileFormat } from '../../contracts/file-format.js';
import { checkBoolean, checkChoice, invalid } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import type { ActionOptions } from '../plan.js';

/** The options of `rdd.save`, `saveAsTextFile` and `saveAsJsonLines`. */
export interface SaveOptions extends ActionOptions {
  /**
   * `true` replaces earlier saved output, once the job has succeeded. `'partitions'` replaces only the `partitionBy`
   * folders that this job has records for. By default, existing output fails the job with `OUTPUT_EXISTS`.
   */
  overwrite?: boolean | 'partitions';
  /**
   * Whether to compress the files with gzip. The default is `'none'`, except for a `single` file whose name ends in
   * `.gz`. Parquet has a `compression` option of its own instead.
   */
  compression?: 'gzip' | 'none';
  /**
   * Sorts the records into subfolders named `field=value`, by the values of these fields. The fields are left out of
   * the files, and `sc.read` puts them back.
   */
  partitionBy?: string | readonly string[];
  /**
   * Writes one file at the path, instead of a folder of files. It cannot be combined with `partitionBy`, and is off by
   * default.
   */
  single?: boolean;
}

/** Options for saving in which `partitionBy` is given. */
export type PartitionedSaveOptions = SaveOptions & Required<Pick<SaveOptions, 'partitionBy'>>;

/** The options of `rdd.saveAsCsvFile`. */
export interface CsvSaveOptions extends SaveOptions {
  /**
   * Whether each file starts with the names of the fields. The default is true. Records that are arrays have no field
   * names.
   */
  header?: boolean;
  /** The fields to write, in order. By default, each file gets the fields of its first record. */
  columns?: readonly string[];
  /** The character between fields. The default is a comma. */
  delimiter?: string;
  /** Puts an apostrophe before text that a spreadsheet would run as a formula, such as `=A1`. The default is true. */
  escapeFormulas?: boolean;
}

export const SAVE_OPTIONS = ['signal', 'overwrite', 'compression', 'partitionBy', 'single'] as const;
export const CSV_SAVE_OPTIONS = [...SAVE_OPTIONS, 'header', 'columns', 'delimiter', 'escapeFormulas'] as const;

export interface SaveSettings {
  /** Of the folder, or of the single file. */
  path: string;
  overwrite: boolean | 'partitions';
  /** The format's, without `.gz`. */
  extension: string;
  gzip: boolean;
  partitionBy: string[];
  single: boolean;
}

export function saveSettings(path: string, format: FileFormat<unknown, never>, options: SaveOptions): SaveSettings {
  const { overwrite = false, single = false } = options;
  const { compression = single && path.endsWith('.gz') ? 'gzip' : 'none' } = options;
  const gzip = checkChoice('compression', compression, ['gzip', 'none']) === 'gzip';
  const partitionBy = checkFields(options.partitionBy);
  if (typeof overwrite !== 'boolean' && overwrite !== 'partitions')
    throw invalid('overwrite', "true, false or 'partitions'", overwrite);
  if (checkBoolean('single', single) && partitionBy.length > 0)
    throw conflict('The option single writes one file, but partitionBy writes folders. Give only one of them.');
  if (overwrite === 'partitions' && partitionBy.length === 0)
    throw conflict("overwrite: 'partitions' replaces the folders that partitionBy writes. Pass partitionBy too.");
  if (gzip && format.read && !format.unpacksGzip)
    throw conflict(
      `The format "${format.name}" cannot read gzip, so it could not read the saved files back. Leave out compression here, and pass it to the format instead if the format has such an option.`,
    );
  return { path, overwrite, extension: format.extension ?? '', gzip, partitionBy, single };
}

function checkFields(given: SaveOptions['partitionBy'] = []): string[] {
  const fields = [given].flat();
  if (fields.every((name) => typeof name === 'string' && name !== '') && new Set(fields).size === fields.length)
    return fields;
  throw invalid('partitionBy', "an array of different field names, such as ['day']", given);
}

function conflict(message: string): AfterglowError {
  return new AfterglowError('INVALID_ARGUMENT', message);
}
