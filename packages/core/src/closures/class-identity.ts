// A class may exist several times: as the driver's original, and as copies that captured different
// values. All share an identity, by which `instanceof` and decoding treat them as one.

import { type Class, isObjectOrFunction } from '../codec/objects.js';
import { type CheckedType, RecordTypes } from '../codec/record-types.js';
import { digestOf } from '../support/digest.js';
import { remember } from '../support/remember.js';
import { WeakValueMap } from '../support/weak-value-map.js';
import { plainMember } from './imported-values.js';
import { sourceOf } from './syntax.js';

const identities = new WeakMap<object, string>();
const originals = new WeakValueMap<string, Class>();
const latestCopies = new WeakValueMap<string, Class>();
const adoptedModules = new WeakSet<object>();
const timesSeen = new Map<string, number>();

/**
 * A digest of the source, so that a later run recognises the class in a checkpoint. Classes with the same source are
 * numbered as they are met, an order that differs between threads. So for a class that may come from a factory, the
 * digest also covers the name that it is exported under.
 */
export function identityOf(type: Class, exportedAs = 'default'): string {
  return remember(identities, type, () => {
    const text = sourceOf(type);
    const source = isDeclaredAs(text, exportedAs) ? digestOf(text) : digestOf(text, exportedAs);
    const duplicates = timesSeen.get(source) ?? 0;
    timesSeen.set(source, duplicates + 1);
    originals.set(`${source}-${duplicates}`, type);
    return `${source}-${duplicates}`;
  });
}

/** The class as this thread's own code defined it, if it did. */
export function originalClass(identity: string): Class | undefined {
  return originals.get(identity);
}

/** Types that also apply to the copies of their classes. */
export function recordTypesOf(types: readonly CheckedType[] | undefined): RecordTypes {
  return new RecordTypes(types, (a, b) => a === b || (identities.has(a) && identities.get(a) === identities.get(b)));
}

/** Records that `type` was revived or imported to stand for the class with this identity. */
export function adoptClass(type: Class, identity: string): void {
  if (!identities.has(type)) identities.set(type, identity);
  const other = latestCopies.get(identity) ?? originals.get(identity);
  latestCopies.set(identity, type);
  if (other === undefined || other === type) return;
  for (const copy of [other, type]) acceptInstancesOfCopies(copy);
}

/** Makes `instanceof` go by identity. Call it before the class is frozen. */
export function acceptInstancesOfCopies(type: object): void {
  if (identities.has(type) && !Object.hasOwn(type, Symbol.hasInstance))
    Reflect.defineProperty(type, Symbol.hasInstance, { value: hasInstance });
}

/** A module that builds jobs has its classes copied, and may be imported as well. Both are then the same class. */
export function adoptExportedClasses(module: object): void {
  if (adoptedModules.has(module)) return;
  adoptedModules.add(module);
  for (const name of Object.keys(module)) {
    const value = plainMember(module, name);
    if (typeof value === 'function' && /^class\b/.test(sourceOf(value))) adoptClass(value, identityOf(value, name));
  }
}

function isDeclaredAs(text: string, name: string): boolean {
  return name === 'default' || name === /^(?:class|function)\s+([\w$]+)/.exec(text)?.[1];
}

export function hasInstance(this: Class, value: unknown): boolean {
  if (!isObjectOrFunction(value)) return false;
  const identity = identities.get(this);
  for (let prototype = Object.getPrototypeOf(value); prototype; prototype = Object.getPrototypeOf(prototype)) {
    if (prototype === this.prototype || (identity && identities.get(prototype.constructor) === identity)) return true;
  }
  return false;
}
