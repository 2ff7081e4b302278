import { isObject } from './objects.js';
import type { RecordTypes } from './record-types.js';

/** Whether an instance of one of `types`, or of a subclass, is anywhere in these records. */
export function holdsTyped(records: unknown[], types: RecordTypes): boolean {
  if (types.all.length === 0) return false;
  const objects = new Set<object>([records]);
  for (const object of objects) {
    if (types.nearest(Object.getPrototypeOf(object))) return true;
    if (ArrayBuffer.isView(object)) continue;
    for (const part of object instanceof Map || object instanceof Set ? object : Object.values(object))
      if (isObject(part)) objects.add(part);
  }
  return false;
}
