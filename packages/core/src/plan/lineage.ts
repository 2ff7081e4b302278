import type { PlanNode } from './node.js';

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

/**
 * A lineage from its last node to its first, with whether each can be reached from the last by `parentsOf`. That is asked
 * only after the caller has had a node, so what the caller does to it decides which of its parents are reached.
 */
export function* fromLast(
  lineage: PlanNode[],
  parentsOf: (node: PlanNode) => PlanNode[],
): Generator<{ node: PlanNode; isReached: boolean }> {
  const reached = new Set(lineage.slice(-1));
  for (const node of lineage.toReversed()) {
    yield { node, isReached: reached.has(node) };
    if (reached.has(node)) for (const parent of parentsOf(node)) reached.add(parent);
  }
}
