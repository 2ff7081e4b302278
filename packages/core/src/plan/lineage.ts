import { indices } from '../support/shares.js';
import type { PlanNode } from './node.js';
import { isCached, missingOutputs } from './stored.js';

/** The nodes that `roots` are made from, and the roots, parents first. It uses no recursion, so any depth will do. */
export function lineageOf(
  roots: PlanNode[],
  parentsOf: (node: PlanNode) => PlanNode[] = (node) => node.parents,
): PlanNode[] {
  const ordered: PlanNode[] = [];
  const seen = new Set<PlanNode>();
  const stack: { node?: PlanNode; parents: Iterator<PlanNode> }[] = [{ parents: roots.values() }];
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const { done, value: parent } = top.parents.next();
    if (done) {
      stack.pop();
      if (top.node) ordered.push(top.node);
    } else if (!seen.has(parent)) {
      seen.add(parent);
      stack.push({ node: parent, parents: parentsOf(parent).values() });
    }
  }
  return ordered;
}

/** The parents that are computed in the same task. */
export function narrowParents({ parents, layout }: PlanNode): PlanNode[] {
  return layout.wide.includes(true) ? parents.filter((_, index) => !layout.wide[index]) : parents;
}

/** Whether every partition can be read rather than computed. */
export function isStored({ cache, formerCache, checkpoint, partitions }: PlanNode): boolean {
  const receipts = checkpoint?.kind === 'reliable' ? checkpoint.receipts : undefined;
  if (!cache && !receipts) return false;
  return indices(partitions).every(
    (index) => isCached(cache, index) || isCached(formerCache, index) || receipts?.has(index),
  );
}

/** The parents that have to be computed for this node to be. */
export function neededParents(node: PlanNode): PlanNode[] {
  if (isStored(node)) return [];
  if (node.shuffles.length === 0) return node.parents;
  return node.parents.filter((_, index) => !node.shuffles[index] || missingOutputs(node.shuffles[index]).length > 0);
}
