/** Whether a file has the name of a part that we saved, and so follows our conventions. */
export function isSavedPart(path: string): boolean {
  return /[\\/]part-\d{5,}\.(jsonl|csv)(\.gz)?$/.test(path);
}
