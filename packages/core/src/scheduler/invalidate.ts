import type { Driver } from '../driver/driver.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';

/**
 * Drops everything that was stored or learnt about `origin` and the RDDs made from it, and returns those RDDs.
 * With `keepShuffles`, the shuffles that `origin` itself reads stay.
 */
export function invalidateFrom(driver: Driver, origin: PlanNode, keepShuffles = false): Set<PlanNode> {
  const affected = new Set([origin]);
  for (const node of lineageOf(driver.nodes.values())) {
    if (node.parents.some((parent) => affected.has(parent))) affected.add(node);
  }
  for (const node of affected) {
    const { cache, checkpoint } = node;
    if (node !== origin || !keepShuffles) for (const shuffle of node.shuffles.splice(0)) driver.shuffles.free(shuffle);
    node.offsets = undefined;
    void driver.caches.free(node.formerCache);
    node.formerCache = undefined;
    if (cache) {
      // Under a new id, so that a block that a task is still writing is not taken for a new one.
      const named = cache.named && { ...cache.named, fingerprints: undefined };
      node.cache = Object.assign(driver.caches.create(node, cache.spec, cache.replication, named), {
        used: cache.used,
      });
      void driver.caches.free(cache);
    }
    if (checkpoint?.kind === 'reliable') {
      const named = checkpoint.named && { ...checkpoint.named, fingerprints: undefined };
      node.checkpoint = { ...checkpoint, named, receipts: new Map(), confirmed: new Map(), committing: undefined };
    }
  }
  return affected;
}
