// With `closures: 'shared'` nothing is copied. The inline executor gets its messages by reference, so a parcel with no
// code can stand for the value itself.
import { randomUUID } from 'node:crypto';
import type { Class } from '../../codec/objects.js';
import type { HandleNode, Parcel } from '../parcel.js';
import { referenceTo } from './class-reference.js';

export interface Original {
  /** A function, an object with methods, or an array of the arguments of one call. */
  value: unknown;
  /** The file that passed it. */
  script: string | undefined;
  /** Whether the engine iterates what it returns. */
  returnsIterable: boolean;
  /** The per-executor values that it may read. */
  perExecutors(): HandleNode[];
}

/** Held weakly, since an executor keeps a parcel until its RDD is collected, and a closure may refer to that RDD. */
const originals = new WeakMap<Parcel, WeakRef<Original>>();

/**
 * The caller has to keep `original` alive. No two such parcels are equal, even to code that reads them as copies.
 * Records that an earlier run stored become instances of the `classes` that it uses.
 */
export function parcelFor(original: Original, classes: Class[] = []): Parcel {
  const digest = randomUUID();
  const parcel: Parcel = {
    digest,
    nodes: classes.map((type) => ({ kind: 'class', parcel: referenceTo(type) })),
    data: new Uint8Array(),
    dataCount: 0,
    root: { constant: digest },
    changeable: false,
    countsAccumulators: false,
  };
  originals.set(parcel, new WeakRef(original));
  return parcel;
}

export function originalOf(parcel: Parcel): Original | undefined {
  return originals.get(parcel)?.deref();
}
