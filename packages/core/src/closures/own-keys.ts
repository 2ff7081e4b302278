// Finds the fields of an array or a view. `Reflect.ownKeys` also lists every index, which is slower than copying them.
import { isDeepStrictEqual, types } from 'node:util';
import { BUILT_IN_TAGS } from '../codec/value-format.js';
import { namesBesideIndices } from './inspector.js';

/** From this length, asking the inspector is quicker. */
const LONG_LIST = 2000;
/** From this length, a view is first compared with a new view of its bytes. That detects only enumerable fields. */
const LONG_VIEW = 16;

export function keysBesideElements(value: object): PropertyKey[] {
  if (types.isStringObject(value)) return Reflect.ownKeys(value).slice(String(value).length + 1);
  const isArray = Array.isArray(value);
  if (!isArray && !types.isTypedArray(value)) return Reflect.ownKeys(value);
  if (value.length >= LONG_LIST) {
    const names = namesBesideIndices(value).filter((name) => name !== 'length' && Object.hasOwn(value, name));
    return [...names, ...Object.getOwnPropertySymbols(value)];
  }
  if (!isArray && value.length >= LONG_VIEW && isBare(value)) return Object.getOwnPropertySymbols(value);
  const keys = Reflect.ownKeys(value);
  return keys.slice(isArray ? keys.lastIndexOf('length') + 1 : value.length);
}

function isBare(view: NodeJS.TypedArray): boolean {
  if (!BUILT_IN_TAGS.has(Object.getPrototypeOf(view))) return false;
  const place = [view.buffer, view.byteOffset, view.length] as const;
  return isDeepStrictEqual(
    view,
    Buffer.isBuffer(view) ? Buffer.from(...place) : Reflect.construct(view.constructor, place),
  );
}
