import { clone, copierOf, restoreHiddenParts } from '../codec/clone.js';
import type { Combining } from '../operators/shuffle.js';

type Merge = (state: unknown, value: unknown) => unknown;

/** How the values of one key become one state. */
export interface Combiner {
  create(value: unknown): unknown;
  mergeValue: Merge;
  mergeStates: Merge;
  valuesAreStates?: boolean;
  /** Whether merging leaves every state as it is. */
  keepsFirst?: boolean;
}

/** `revive` gives the user's arguments, from the parcel. A state is always a copy, since merging may change it. */
export async function combinerFor(combining: Combining, revive: <T>(code: string) => Promise<T>): Promise<Combiner> {
  switch (combining.mode) {
    case 'reduce': {
      const merge = await revive<Merge>(combining.code);
      return { create: (value) => clone(value), mergeValue: merge, mergeStates: merge, valuesAreStates: true };
    }
    case 'aggregate': {
      const [zero, mergeValue, mergeStates] = await revive<[unknown, Merge, Merge]>(combining.code);
      const { copy, hasHiddenParts } = copierOf(zero);
      const create = (value: unknown): unknown => copyIfSame(mergeValue(copy(), value), value);
      if (!hasHiddenParts) return { create, mergeValue, mergeStates };
      // A getter is shuffled or spilled as its value, which the next merge would leave stale.
      const whole = (state: unknown): unknown => restoreHiddenParts(state, zero);
      return {
        create,
        mergeValue: (state, value) => mergeValue(whole(state), value),
        mergeStates: (a, b) => mergeStates(whole(a), whole(b)),
      };
    }
    case 'combine': {
      const [create, mergeValue, mergeStates] = await revive<[Combiner['create'], Merge, Merge]>(combining.code);
      return { create: (value) => create(clone(value)), mergeValue, mergeStates };
    }
    case 'first':
      return {
        create: (value) => value,
        mergeValue: (state) => state,
        mergeStates: (state) => state,
        keepsFirst: true,
      };
  }
}

/** If a reducer returns the record that it was given, copies it: the next merge may change it, and it may be cached. */
export function copyIfSame(state: unknown, value: unknown): unknown {
  return typeof state === 'object' && state === value ? clone(state) : state;
}
