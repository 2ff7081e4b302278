// Puts the fields that `field=value` folders stand for back into the records of the files below them.
import type { Batch } from '../codec/block-codec.js';
import { hasNamedFields, setField } from '../codec/objects.js';
import { type FolderField, parseFolderName } from '../files/partition-folders.js';
import { segmentsOf } from './list-files.js';

/**
 * The folders that count are those below the path by which a file was found, and those that end that path, as in
 * `sales/day=1`. One further up belongs to where the data happens to lie.
 */
export function folderFieldsOf(file: string, paths: string[]): FolderField[] {
  const folders = segmentsOf(file).slice(0, -1);
  const fields = folders.map(parseFolderName);
  const sharedWith = (path: string): number => {
    const segments = segmentsOf(path);
    const first = folders.findIndex((name, depth) => name !== segments[depth]);
    return first < 0 ? folders.length : first;
  };
  if (!fields.some(Boolean)) return [];
  let from = paths.reduce((deepest, path) => Math.max(deepest, sharedWith(path)), 0);
  while (fields[from - 1]) from--;
  return [...new Map(fields.slice(from).filter((field) => field !== undefined))];
}

/**
 * A field that a record has already is kept. Records that have no fields, such as lines and arrays, stay as they are.
 * Unless they `areNew`, a format may give the same objects again for another file.
 */
export function withFolderFields(batch: Batch, fields: FolderField[], areNew: boolean): Batch {
  if (fields.length === 0) return batch;
  return batch.map((record) => {
    if (!hasNamedFields(record)) return record;
    // An instance could lose private fields in a copy.
    const filled = areNew || Object.getPrototypeOf(record) !== Object.prototype ? record : { ...record };
    for (const [name, value] of fields)
      if (!Object.hasOwn(filled, name) || filled[name] === undefined) setField(filled, name, value);
    return filled;
  });
}
