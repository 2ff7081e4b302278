import type { Layout } from '../operators/layout.js';
import { descriptorOf } from '../operators/table.js';
import { AfterglowError } from '../support/errors.js';
import { MAX_PARTITIONS } from '../support/shares.js';
import { lineageOf } from './lineage.js';
import type { PlanNode } from './node.js';

/** Sets the layout of each node, parents first. Call it once the inputs have been listed. */
export function settleLayouts(lineage: PlanNode[]): void {
  for (const node of lineage) {
    const parents = node.parents.map(({ layout }) => layout);
    const layout = layoutOf(node, parents);
    descriptorOf(node.operator).checkParents?.(parents, node.label);
    if (layout.partitions > MAX_PARTITIONS) {
      const message = `${node.label} has ${layout.partitions} partitions, and the limit is ${MAX_PARTITIONS}. Use coalesce() on its inputs.`;
      throw new AfterglowError('LIMIT_EXCEEDED', message);
    }
    node.layout = layout;
  }
}

/** How each RDD in a lineage is partitioned, as far as can be told without waiting for a store. */
export function expectedLayouts(root: PlanNode): (node: PlanNode) => Layout {
  const layouts = new Map<PlanNode, Layout>();
  const expected = (node: PlanNode): Layout => layouts.get(node) ?? node.layout;
  for (const node of lineageOf([root])) layouts.set(node, layoutOf(node, node.parents.map(expected)));
  return expected;
}

/** For each parent, whether it is shuffled. Only an operator that may shuffle needs the whole lineage to say. */
export function expectedShuffles(node: PlanNode): boolean[] {
  const unknown = node.parents.map((): Layout => ({ partitions: Number.NaN, hashed: false, wide: [] }));
  const wide = unknown.length > 0 ? layoutOf(node, unknown).wide : [];
  return wide.includes(true) ? expectedLayouts(node)(node).wide : wide;
}

function layoutOf({ operator, definition }: PlanNode, parents: Layout[]): Layout {
  return descriptorOf(operator).layout(operator, parents, definition.partitions);
}
