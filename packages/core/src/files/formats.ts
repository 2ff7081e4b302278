import type { FileInfo } from '../contracts/file-system.js';

/** The records that start within these bytes of a file. */
export interface Split {
  file: FileInfo;
  start: number;
  end: number;
  /** For CSV: whether the split's first line continues a quoted field. Absent until the splits before it are scanned. */
  inQuotes?: boolean;
}

export type ColumnType = 'string' | 'number' | 'date' | 'boolean';

export interface TextFormat {
  encoding?: string;
  maxRecordBytes: number;
  /** Whether bad records go to `onBadRecord`, rather than fail the job. */
  reportsBadRecords?: boolean;
}

export interface CsvFormat extends TextFormat {
  kind: 'csv';
  header: boolean;
  delimiter?: string;
  skipLines?: number;
  columns: [name: string, type: ColumnType][];
  decimal?: '.' | ',';
  dateOrder?: 'DMY' | 'MDY';
}

export type FileFormat = (TextFormat & { kind: 'text' | 'wholeText' | 'jsonLines' }) | CsvFormat;

export interface CsvOutputFormat {
  kind: 'csv';
  header: boolean;
  delimiter: string;
  escapeFormulas: boolean;
  /** Without these, each file has the fields of its first record. */
  columns?: string[];
}

export type OutputFormat = { kind: 'text' | 'jsonLines' } | CsvOutputFormat;

export interface BadRecordReport {
  file: string;
  /** Where the record starts, counting from one. */
  line: number;
  text: string;
  message: string;
}
