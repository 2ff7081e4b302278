import type { Class } from '../codec/objects.js';
import { BUILT_IN_TAGS, Unencodable } from '../codec/value-format.js';
import { analyseFunction } from './analyse-function.js';
import { internalsOf } from './inspector.js';
import { DRIVER_ONLY } from './parcel.js';
import { packageOf, scriptOf } from './scripts.js';
import { sourceOf } from './syntax.js';

const storable = new WeakSet<object>();

/** Throws `Unencodable` if instances of `type` hold state that a copy of their fields would lack. */
export function checkStorableClass(type: Class): void {
  if (storable.has(type)) return;
  const driverOnly: [string, string] | undefined = type.prototype[DRIVER_ONLY];
  if (driverOnly) throw new Unencodable(...driverOnly);
  const what = `an instance of ${type.name || 'a class'}`;
  for (let prototype = type.prototype; !BUILT_IN_TAGS.has(prototype); prototype = Object.getPrototypeOf(prototype)) {
    if (!Object.hasOwn(prototype, 'constructor')) continue;
    const { location } = internalsOf(prototype.constructor);
    if (!location || scriptOf(location.scriptId).url.startsWith('node:')) {
      throw new Unencodable(`${what}, which is tied to its thread`);
    }
    const { privateMember } = analyseFunction(sourceOf(prototype.constructor));
    if (privateMember) throw new Unencodable(`${what}, whose private member ${privateMember} cannot be copied`);
  }
  storable.add(type);
}

export function packageOfClass(type: Class): string | undefined {
  const { location } = internalsOf(type);
  return location && packageOf(scriptOf(location.scriptId));
}
