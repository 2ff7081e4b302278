import { clone, copierOf } from '../codec/clone.js';
import type { Combining } from '../protocol/operators.js';

type Merge = (state: unknown, value: unknown) => unknown;

/** How the values of one key become one state. */
export interface Combiner {
  create(value: unknown): unknown;
  mergeValue: Merge;
  mergeStates: Merge;
  valuesAreStates?: boolean;
}

/** `travelled` is what the parcel of each mode holds. A state is always a copy, since merging may change it. */
export function combinerFor(mode: Combining['mode'], travelled: unknown): Combiner {
  switch (mode) {
    case 'reduce':
      return {
        create: (value) => clone(value),
        mergeValue: travelled as Merge,
        mergeStates: travelled as Merge,
        valuesAreStates: true,
      };
    case 'aggregate': {
      const [zero, mergeValue, mergeStates] = travelled as [unknown, Merge, Merge];
      const newZero = copierOf(zero);
      return { create: (value) => ownState(mergeValue(newZero(), value), value), mergeValue, mergeStates };
    }
    case 'combine': {
      const [create, mergeValue, mergeStates] = travelled as [(value: unknown) => unknown, Merge, Merge];
      return { create: (value) => create(clone(value)), mergeValue, mergeStates };
    }
    case 'first':
      return { create: (value) => value, mergeValue: (state) => state, mergeStates: (state) => state };
  }
}

/** A reducer that returns its second argument would get that record, which may be cached, as its next first one. */
export function ownState(state: unknown, value: unknown): unknown {
  return typeof state === 'object' && state === value ? clone(state) : state;
}
