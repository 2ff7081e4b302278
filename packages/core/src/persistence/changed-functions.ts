import { fieldsOf } from '../operators/table.js';
import type { PlanNode } from '../plan/node.js';
import type { Reuse } from '../reuse/reuse.js';
import { digestOf } from '../support/digest.js';
import { lazy, remember } from '../support/remember.js';
import { indices } from '../support/shares.js';
import type { Fallbacks } from './fallbacks.js';

/**
 * With `closures: 'shared'`, a function's variables may change between jobs. Its RDD may then mix partitions from before
 * and after, for which no fingerprint holds. So what is made from it is stored as if it held a fallback.
 */
export class ChangedFunctions {
  readonly #reuse: Reuse;
  readonly #fallbacks: Pick<Fallbacks, 'add'>;
  /** The digest of each RDD's functions at its first job. `null` if that is unknown, or no longer holds. */
  readonly #digests = new WeakMap<PlanNode, string | null>();

  constructor(reuse: Reuse, fallbacks: Pick<Fallbacks, 'add'>) {
    this.#reuse = reuse;
    this.#fallbacks = fallbacks;
  }

  /** Call as a job starts. A context that has nowhere to store a name is spared the digests. */
  check(lineage: PlanNode[], canStoreNames: boolean): void {
    const scheme = lazy(() => this.#reuse.newScheme());
    for (const node of lineage) {
      const ids = fieldsOf(node.operator, 'function').map(([, id]) => String(id));
      if (ids.length === 0) continue;
      const now = lazy(() => {
        const digests = ids.map((id) => scheme().ofFunction(id, node.title));
        return digestOf(digests.flatMap(({ code, values, imports }) => [...code, ...values, ...imports]).join());
      });
      const first = remember(this.#digests, node, () => (canStoreNames ? now() : null));
      if (!canStoreNames || (first !== null && first === now())) continue;
      this.#digests.set(node, null);
      for (const partition of indices(node.partitions)) this.#fallbacks.add(node, partition);
    }
  }
}
