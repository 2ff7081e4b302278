// A parcel's data is one run of bytes. How that is laid out is kept beside the parcel, for fingerprints.
import type { Parcel } from './parcel.js';

export interface DataLayout {
  /** Each value in turn: the variable that held it, if one did, and where its bytes end. */
  values: { name: string; end: number }[];
  /** The nodes that the data refers to. */
  linkedNodes: Set<number>;
}

export const dataLayouts = new WeakMap<Parcel, DataLayout>();
