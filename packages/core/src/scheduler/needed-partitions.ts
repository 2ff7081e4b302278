import { descriptorOf } from '../operators/table.js';
import type { Persistence } from '../persistence/persistence.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { remember } from '../support/remember.js';
import { endsOf } from '../support/search.js';
import { indices } from '../support/shares.js';

/** The partitions of `source` that may have to be computed for all of `root`, given what is stored now. */
export function neededPartitions(
  root: PlanNode,
  source: PlanNode,
  persistence: Pick<Persistence, 'stored' | 'keptOutputsOf'>,
): number[] {
  const { stored } = persistence;
  const needed = new Map([[root, new Set(indices(root.partitions))]]);
  const need = (node: PlanNode, partition: number): unknown =>
    remember(needed, node, () => new Set<number>()).add(partition);
  for (const node of lineageOf([root], (each) => stored.neededParents(each)).reverse()) {
    const own = [...(needed.get(node) ?? [])].filter((partition) => !stored.has(node, partition));
    if (node === source) return own;
    if (stored.isStored(node)) continue;
    const { parents, layout, operator, partitions } = node;
    const { inputs, dependsOn } = descriptorOf(operator);
    const counts = { partitions, inputEnds: endsOf(parents.map((parent) => parent.partitions)) };
    for (const [index, from] of own.flatMap((partition) => inputs(partition, counts)))
      if (!layout.wide[index]) need(parents[index], from);
    for (const [index, parent] of parents.entries()) {
      if (!layout.wide[index] && dependsOn !== 'allPartitions') continue;
      const kept = persistence.keptOutputsOf(node, index);
      for (const partition of indices(parent.partitions)) if (!kept?.has(partition)) need(parent, partition);
    }
  }
  return [];
}
