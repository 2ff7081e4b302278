import type { OutputFormat } from './formats.js';

export const SUCCESS = '_SUCCESS';

const EXTENSIONS = { text: '', jsonLines: '.jsonl', csv: '.csv' };

/** Each attempt writes a file of its own, so a late one cannot spoil the one that counted. */
export function writtenName(partition: number, attempt: number): string {
  return `${partition}-${attempt}`;
}

/** All names of one output are equally long, so that name order is partition order. */
export function partName(partition: number, partitions: number, { kind }: OutputFormat, gzip: boolean): string {
  const digits = Math.max(5, String(partitions - 1).length);
  return `part-${String(partition).padStart(digits, '0')}${EXTENSIONS[kind]}${gzip ? '.gz' : ''}`;
}

/** Whether a file has the name of a part that we saved, and so follows our conventions. */
export function isSavedPart(path: string): boolean {
  return /[\\/]part-\d{5,}\.(jsonl|csv)(\.gz)?$/.test(path);
}
