import type { Copier } from '../codec/value-format.js';
import { quietMember } from './inspected-function.js';
import { internalsOfProxy } from './inspector.js';
import type { CodeNode } from './parcel.js';

/** What came of copying a value on the side, to see whether it can travel. */
export type Trial = { nodes: CodeNode[]; hasState: boolean; size: number; problem?: undefined } | { problem: string };

export interface Trials {
  /** Copies all that `value` leads to. */
  whole(value: unknown): Trial;
  /** Why `value` cannot be added to the parcel, if it cannot. */
  problemWith(value: unknown): string | undefined;
  /** How many bytes `value` would add to the parcel. */
  sizeOf(value: unknown): number;
}

export const TRIAL_COPIER: Copier = {
  fieldOf: quietMember,
  partsOfProxy: internalsOfProxy,
  placeOfView: () => undefined,
};
