import type { LineageNode } from '@afterglow/core';

const MAX_SHOWN = 16;
const MAX_PARENTS_SHOWN = 3;

/** A box of the graph: an RDD, or all the inputs of one that are not shown. */
export interface Box {
  key: string;
  parents: { key: string; shuffle: boolean }[];
  node?: LineageNode;
  hiddenInputs?: number;
}

/** The RDDs nearest to the last, which are few enough to take in. A small lineage is all there. */
export function nearestToEnd(nodes: LineageNode[]): LineageNode[] {
  if (nodes.length <= MAX_SHOWN && nodes.every(({ parents }) => parents.length <= 2 * MAX_PARENTS_SHOWN)) return nodes;
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const shown = new Set(nodes.slice(-1));
  for (const { parents } of shown)
    for (const parent of parents.flatMap(({ id }) => byId.get(id) ?? []).slice(-MAX_PARENTS_SHOWN))
      if (shown.size < MAX_SHOWN) shown.add(parent);
  return nodes.filter((node) => shown.has(node));
}

/** Parents first. */
export function boxesOf(shown: LineageNode[]): Box[] {
  const ids = new Set(shown.map(({ id }) => id));
  return shown.flatMap((node): Box[] => {
    const key = String(node.id);
    const parents = node.parents.flatMap(({ id, shuffle }) => (ids.has(id) ? { key: String(id), shuffle } : []));
    const hidden = node.parents.filter(({ id }) => !ids.has(id));
    const hiddenInputs = hidden.length + (node.moreParents ?? 0);
    if (hiddenInputs === 0) return [{ key, parents, node }];
    const fold = { key: `before-${key}`, shuffle: hidden.some(({ shuffle }) => shuffle) };
    return [
      { key: fold.key, parents: [], hiddenInputs },
      { key, parents: [fold, ...parents], node },
    ];
  });
}
