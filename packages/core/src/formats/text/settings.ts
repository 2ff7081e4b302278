import { checkInteger } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import { parseSize, type Size } from '../../support/size.js';
import { checkEncoding } from './decode-text.js';

/** The options of `text()` and `jsonLines()`. */
export interface TextFormatOptions {
  /**
   * The encoding of the files to read, by any name that `TextDecoder` knows. By default it is detected. Saved files are
   * always UTF-8.
   */
  encoding?: string;
  /** The size of the longest line or record that can be read. The default is 64 MiB. */
  maxRecordBytes?: Size;
}

export const TEXT_OPTIONS = ['encoding', 'maxRecordBytes'] as const;

export interface TextSettings {
  encoding: string | undefined;
  maxRecordBytes: number;
}

/** A string in V8 holds at most twice this many characters. */
const MOST_RECORD_BYTES = 256 * 1024 * 1024;

export function textSettings({ encoding, maxRecordBytes = '64MiB' }: TextFormatOptions): TextSettings {
  return {
    encoding: encoding === undefined ? undefined : checkEncoding(encoding),
    maxRecordBytes: checkInteger('maxRecordBytes', parseSize('maxRecordBytes', maxRecordBytes), 1, MOST_RECORD_BYTES),
  };
}

/** Saving would ignore the option, and the same format would then misread what it had saved. */
export function onlyForReading(option: string, instead: string): AfterglowError {
  return new AfterglowError(
    'INVALID_ARGUMENT',
    `The option ${option} is only for reading, since saved files ${instead}. Save with a format that leaves it out.`,
  );
}
