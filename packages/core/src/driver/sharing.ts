import { callerFile } from '../closures/call-site.js';
import { HANDLE, type HandleNode, isHandle, type Parcel } from '../closures/parcel.js';
import { type Original, parcelFor } from '../closures/shared/originals.js';
import { Reachable } from '../closures/shared/reachable.js';
import { copyOfData } from '../closures/shared/zeros.js';
import { WeakValueMap } from '../support/weak-value-map.js';

export interface Shared {
  original: Original;
  parcel: Parcel;
  /** The broadcasts and the like that it is seen to use. */
  handles: Set<object>;
}

/** What the catalog does in place of copying, with `closures: 'shared'`. */
export class Sharing {
  readonly #valueOfHandle: (handle: object) => unknown;
  /** In the order in which they were made. */
  readonly #perExecutors = new WeakValueMap<string, HandleNode>();

  constructor(valueOfHandle: (handle: object) => unknown) {
    this.#valueOfHandle = valueOfHandle;
  }

  share(given: unknown, role: string, returnsIterable = false): Shared {
    const value = Array.isArray(given)
      ? given.map((each) => (typeof each === 'function' ? each : copyOfData(each, role)))
      : given;
    const { classes, handles } = new Reachable(value, this.#valueOfHandle);
    const perExecutors = this.#finder(value, () => this.#perExecutors.values());
    const original = { value, script: callerFile(), returnsIterable, perExecutors };
    return { original, parcel: parcelFor(original, classes), handles };
  }

  /** One per-executor value can use only those that were made before it, so that none waits for itself. */
  shareHandle(node: HandleNode, value: unknown): Original {
    const earlier = new Set(this.#perExecutors.values().map(({ id }) => id));
    if (node.type === 'perExecutor') this.#perExecutors.set(node.id, node);
    const perExecutors = this.#finder(value, () => this.#perExecutors.values().filter(({ id }) => earlier.has(id)));
    return { value, script: callerFile(), returnsIterable: false, perExecutors };
  }

  /** It searches when a task first asks, since variables are read only then, and again once there is a new candidate. */
  #finder(value: unknown, candidatesNow: () => HandleNode[]): Original['perExecutors'] {
    const isUsed = new Map<string, boolean>();
    return () => {
      const candidates = candidatesNow();
      if (candidates.some(({ id }) => !isUsed.has(id))) {
        const { handles, isComplete } = new Reachable(value, this.#valueOfHandle);
        const nodes = [...handles].filter(isHandle).map((handle) => handle[HANDLE]);
        for (const node of candidates) isUsed.set(node.id, !isComplete || nodes.includes(node));
      }
      return candidates.filter(({ id }) => isUsed.get(id));
    };
  }
}
