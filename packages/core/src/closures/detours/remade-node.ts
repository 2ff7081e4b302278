import { remember } from '../../support/remember.js';
import type { Parcel, RemadeNode } from '../parcel.js';
import { isChangedByItsUser } from './check-changes.js';
import type { CopiedVariable, Maker } from './detour.js';

const instances = new WeakMap<object, number>();
let lastInstance = 0;

/** A task also needs its own if the declaration's functions change what was copied for it. */
export function remadeNode(maker: Maker, parcel: Parcel, copies: CopiedVariable[]): RemadeNode {
  const instance = remember(instances, maker.made, () => ++lastInstance);
  const isPerTask = maker.isPerTask || copies.some((each) => each.maker === maker && isChangedByItsUser(each));
  return { kind: 'remade', parcel, name: maker.name, instance, isPerTask };
}
