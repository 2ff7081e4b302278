export const SUCCESS = '_SUCCESS';

/** Each attempt writes a file of its own, so a late one cannot spoil the one that counted. */
export function writtenName(partition: number, attempt: number, index: number): string {
  return `${partition}-${attempt}-${index}`;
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
