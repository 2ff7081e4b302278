// Only the user's own state is compared. What a package or Node keeps is its own business, and differs for good reasons.
import { types } from 'node:util';
import { peekMember } from '../closures/inspected-function.js';
import { partsOf } from '../closures/outline.js';
import { isObject } from '../codec/objects.js';
import { classWith, isLogger } from '../reuse/code/contents.js';
import { originOf } from '../reuse/code/origins.js';

const PLAIN: unknown[] = [null, ...[Object, Array, Map, Set, Date, RegExp].map(({ prototype }) => prototype)];

export function isUsersFunction(value: unknown): value is () => unknown {
  return typeof value === 'function' && !types.isProxy(value) && originOf(value).author === 'user';
}

/** Whether it is a logger, a schema, a client or the like, as opposed to data or an instance of the user's class. */
export function isForeign(value: unknown): boolean {
  if (types.isProxy(value) || value === process || value === process.env || value === console) return true;
  if (!isObject(value) || value === globalThis || ArrayBuffer.isView(value)) return false;
  const prototype = Object.getPrototypeOf(value);
  if (PLAIN.includes(prototype)) return false;
  const type = classWith(prototype) ?? peekMember(value, 'constructor');
  if (isLogger(value)) return true;
  if (typeof type !== 'function' || types.isProxy(type)) return true;
  if (/^(Object|Array|Map|Set|Date)$/.test(type.name) && !isUsersFunction(type)) return false;
  return !isUsersFunction(type) && !isFlatValue(value);
}

/** Such as a decimal number. */
function isFlatValue(value: object): boolean {
  const isFlat = ([, part]: [string, unknown]): boolean => !isObject(part) || Array.isArray(part);
  return typeof peekMember(value, 'toJSON') === 'function' && partsOf(value).entries.every(isFlat);
}
