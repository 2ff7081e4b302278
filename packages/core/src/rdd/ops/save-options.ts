import type { FileFormat } from '../../contracts/file-format.js';
import { checkBoolean, checkChoice, invalid } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import type { ActionOptions } from '../plan.js';

export interface SaveOptions extends ActionOptions {
  /** Replaces earlier saved output, once the job has succeeded. `'partitions'` replaces only the folders that the job writes. */
  overwrite?: boolean | 'partitions';
  compression?: 'gzip' | 'none';
  /** Deals the records to folders named `field=value`, and leaves these fields out of the files. */
  partitionBy?: string | readonly string[];
  /** Writes one file at the path, in place of a folder. */
  single?: boolean;
}

export type PartitionedSaveOptions = SaveOptions & Required<Pick<SaveOptions, 'partitionBy'>>;

export interface CsvSaveOptions extends SaveOptions {
  /** Whether each file starts with the names of the fields. Records that are arrays have none. */
  header?: boolean;
  /** The fields, in order. By default, those of each file's first record. */
  columns?: readonly string[];
  delimiter?: string;
  /** Puts an apostrophe before text that a spreadsheet would run as a formula. True by default. */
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
    throw conflict('single writes one file, and partitionBy writes folders. Give one of them.');
  if (overwrite === 'partitions' && partitionBy.length === 0)
    throw conflict("overwrite: 'partitions' replaces the folders that partitionBy writes. Pass partitionBy too.");
  if (gzip && format.read && !format.unpacksGzip)
    throw conflict(
      `The format "${format.name}" could not read files that were compressed with gzip. Leave out compression here. If the format can compress, that is an option of its own.`,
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
