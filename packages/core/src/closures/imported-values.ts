// An import travels as its specifier. Its value on the driver is kept beside the parcel, for fingerprints.
import type { ImportNode } from './parcel.js';

export interface ImportedValue {
  value: unknown;
  /** The members that are read from it, or `undefined` if it is also used whole. */
  members?: Set<string>;
}

export const importedValues = new WeakMap<ImportNode, ImportedValue>();
