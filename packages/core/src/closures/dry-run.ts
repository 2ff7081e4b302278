import type { Copier } from '../codec/value-format.js';
import { peekMember } from './inspected-function.js';
import { internalsOfProxy } from './inspector.js';
import type { CodeNode } from './parcel.js';

/** The result of copying a value into a throwaway parcel, to see whether it can travel. */
export type DryRun = { ok: true; nodes: CodeNode[]; hasState: boolean; size: number } | { ok: false; problem: string };

export interface DryRuns {
  /** Copies `value` and all that it refers to, even what the parcel already holds. */
  copy(value: unknown): DryRun;
  /** Why `value` cannot be added to the parcel, if it cannot. */
  problemWith(value: unknown): string | undefined;
  /** How many bytes `value` would add to the parcel. */
  sizeOf(value: unknown): number;
}

export const DRY_RUN_COPIER: Copier = {
  fieldOf: peekMember,
  partsOfProxy: internalsOfProxy,
  placeOfView: () => undefined,
};
