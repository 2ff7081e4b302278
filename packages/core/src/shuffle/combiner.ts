import { clone, copierOf, restoreHiddenParts } from '../codec/clone.js';
import type { Combining } from '../protocol/operators.js';

type Merge = (state: unknown, value: unknown) => unknown;

/** How the values of one key become one state. */
export interface Combiner {
  create(value: unknown): unknown;
  mergeValue: Merge;
  mergeStates: Merge;
  valuesAreStates?: boolean;
}

/** The user's arguments, as the driver sends them for each mode. */
type Sent =
  | { mode: 'reduce'; args: Merge }
  | { mode: 'aggregate'; args: [zero: unknown, mergeValue: Merge, mergeStates: Merge] }
  | { mode: 'combine'; args: [create: Combiner['create'], mergeValue: Merge, mergeStates: Merge] }
  | { mode: 'first'; args: undefined };

/** `args` is the value of the operator's parcel. A state is always a copy, since merging may change it. */
export function combinerFor(mode: Combining['mode'], args: unknown): Combiner {
  const sent = { mode, args } as Sent;
  switch (sent.mode) {
    case 'reduce':
      return {
        create: (value) => clone(value),
        mergeValue: sent.args,
        mergeStates: sent.args,
        valuesAreStates: true,
      };
    case 'aggregate': {
      const [zero, mergeValue, mergeStates] = sent.args;
      const { copy, hasHiddenParts } = copierOf(zero);
      const create = (value: unknown): unknown => ownState(mergeValue(copy(), value), value);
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
      const [create, mergeValue, mergeStates] = sent.args;
      return { create: (value) => create(clone(value)), mergeValue, mergeStates };
    }
    case 'first':
      return { create: (value) => value, mergeValue: (state) => state, mergeStates: (state) => state };
  }
}

/** If a reducer returns the record that it was given, copies it: the next merge may change it, and it may be cached. */
export function ownState(state: unknown, value: unknown): unknown {
  return typeof state === 'object' && state === value ? clone(state) : state;
}
