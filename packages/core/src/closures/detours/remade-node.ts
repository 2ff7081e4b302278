import { remember } from '../../support/remember.js';
import type { Parcel, RemadeNode } from '../parcel.js';
import type { Maker } from './detour.js';

const instances = new WeakMap<object, number>();
let lastInstance = 0;

export function remadeNode({ name, made, isPerTask }: Maker, parcel: Parcel): RemadeNode {
  return { kind: 'remade', parcel, name, instance: remember(instances, made, () => ++lastInstance), isPerTask };
}
