import { listFilesNow } from '../../files/listing.js';
import { splitCounts } from '../../files/splits.js';
import { layoutOf } from '../../plan/layout.js';
import { lineageOf } from '../../plan/lineage.js';
import type { Layout, NodeDefinition, PlanNode } from '../../plan/node.js';

/** How each RDD in a lineage is partitioned, as far as can be told without waiting for a store. */
export function expectedLayouts(root: PlanNode): Map<PlanNode, Layout> {
  const layouts = new Map<PlanNode, Layout>();
  for (const node of lineageOf([root])) {
    const parents = node.parents.map((parent) => layouts.get(parent) as Layout);
    layouts.set(node, layoutOf(node.definition, parents, expectedSplits(node.definition)));
  }
  return layouts;
}

/** For each parent, whether it is shuffled. Only an operator that may shuffle needs the whole lineage to say. */
export function expectedShuffles(node: PlanNode): boolean[] {
  const unknown = node.parents.map((): Layout => ({ partitions: Number.NaN, hashed: false, wide: [] }));
  const { wide } = layoutOf(node.definition, unknown, 0);
  return wide.includes(true) ? (expectedLayouts(node).get(node) as Layout).wide : wide;
}

function expectedSplits({ input, operator, partitions }: NodeDefinition): number {
  if (!input || operator.kind !== 'files') return 0;
  if (input.splits) return input.splits.length;
  try {
    const files = listFilesNow(input.paths);
    if (files)
      return splitCounts(files, operator.format, partitions).reduce(
        (sum, count, index) => sum + (files[index].path.endsWith('.gz') ? 1 : count),
        0,
      );
  } catch {
    // A missing file is for an action to report.
  }
  return Number.NaN;
}
