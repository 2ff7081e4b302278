export const SUCCESS = '_SUCCESS';

/**
 * Starts the name of each file that a job stages. A file system may list those, also the ones of a job that crashed.
 * By this they are told from the user's files, and readers skip them whatever their folder is called.
 */
const STAGED = '_afterglow-staged-';

/** The marker before its commit. Under its own name, it would make unfinished output look whole. */
export const WRITTEN_MARKER = `${STAGED}marker`;

/** Each attempt writes a file of its own, so a late one cannot spoil the one that counted. */
export function writtenName(partition: number, attempt: number, index: number): string {
  return `${STAGED}${partition}-${attempt}-${index}`;
}

export function isStagedByAJob(path: string): boolean {
  return path.slice(path.lastIndexOf('/') + 1).includes(STAGED);
}

/** Of a name below the output's folder. It is empty for a file at the top. */
export function folderOf(name: string): string {
  return name.slice(0, Math.max(0, name.lastIndexOf('/')));
}

/** All names of one output are equally long, so that name order is partition order. */
export function partName(partition: number, partitions: number, extension: string): string {
  const digits = Math.max(5, String(partitions - 1).length);
  return `part-${String(partition).padStart(digits, '0')}${extension}`;
}
