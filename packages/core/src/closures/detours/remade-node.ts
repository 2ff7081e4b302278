import { remember } from '../../support/remember.js';
import { type Outline, outlineOf } from '../outline.js';
import type { Parcel, RemadeNode } from '../parcel.js';
import { isUsersData } from './connections.js';
import type { Maker, UsedVariable } from './detour.js';

const instances = new WeakMap<object, number>();
let lastInstance = 0;

/** A class's parcel is stored with its records, and outlives the value that it could be compared with. */
export function remadeNode(
  { name, value }: UsedVariable,
  { made }: Maker,
  parcel: Parcel,
  isCompared: boolean,
): RemadeNode {
  const instance = remember(instances, made, () => ++lastInstance);
  return { kind: 'remade', parcel, name, instance, ...(isCompared && { outline: outlineOfData(value) }) };
}

/** A package's objects fill caches as they are used, so only the user's own are compared. */
export function outlineOfData(value: unknown): Outline {
  return outlineOf(value, (part) => !isUsersData(part));
}
