import { callsOf, descriptorOf } from '../operators/table.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { remember } from '../support/remember.js';
import { endsOf } from '../support/search.js';
import { indices } from '../support/shares.js';

/**
 * A fallback is what `onError` gave for a call that failed. A partition that is made from one serves this run, but is
 * stored without its fingerprint, so that a later run tries the call again.
 */
export class Fallbacks {
  /** A partition stays here when it is computed again, since what was made from it before may still be stored. */
  readonly #partitions = new WeakMap<PlanNode, Set<number>>();
  readonly #arePossible = new WeakMap<PlanNode, boolean>();
  readonly #functionsMayChange: boolean;
  #hasAny = false;

  /** If functions may change between jobs, any partition could come to count as one. See `ChangedFunctions`. */
  constructor(functionsMayChange: boolean) {
    this.#functionsMayChange = functionsMayChange;
  }

  add(node: PlanNode, partition: number): void {
    this.#hasAny = true;
    remember(this.#partitions, node, () => new Set<number>()).add(partition);
  }

  /** Whether a partition of `node` could turn out to be made from one. */
  arePossibleIn(node: PlanNode): boolean {
    if (this.#functionsMayChange) return true;
    return remember(this.#arePossible, node, () =>
      lineageOf([node]).some((each) => this.#partitions.has(each) || callsOf(each.operator)?.onError),
    );
  }

  /** Whether this partition, which has been computed, is made from one. */
  reach(root: PlanNode, partition: number): boolean {
    if (!this.#hasAny) return false;
    // For each RDD, the partitions that it is made from. Children come before their parents.
    const used = new Map<PlanNode, Set<number> | 'all'>([[root, new Set([partition])]]);
    for (const node of lineageOf([root]).reverse()) {
      const [own = new Set<number>(), marked] = [used.get(node), this.#partitions.get(node)];
      if (marked && (own === 'all' || [...own].some((each) => marked.has(each)))) return true;
      for (const [parent, from] of inputsOf(node, own)) {
        const known = remember(used, parent, () => new Set<number>());
        if (from === 'all') used.set(parent, 'all');
        else if (known !== 'all') known.add(from);
      }
    }
    return false;
  }

  /** Call before the RDD's lineage is cut. */
  moveInto(node: PlanNode): void {
    if (!this.#hasAny || !lineageOf([node]).some((each) => this.#partitions.has(each))) return;
    for (const partition of indices(node.partitions)) if (this.reach(node, partition)) this.add(node, partition);
  }
}

function inputsOf(node: PlanNode, partitions: Set<number> | 'all'): [parent: PlanNode, partition: number | 'all'][] {
  const { parents, layout, operator } = node;
  const { inputs, dependsOn } = descriptorOf(operator);
  if (partitions === 'all') return parents.map((parent) => [parent, 'all']);
  const counts = { partitions: node.partitions, inputEnds: endsOf(parents.map((parent) => parent.partitions)) };
  return [...partitions]
    .flatMap((partition) => inputs(partition, counts))
    .map(([index, from]) => [parents[index], layout.wide[index] || dependsOn === 'allPartitions' ? 'all' : from]);
}
