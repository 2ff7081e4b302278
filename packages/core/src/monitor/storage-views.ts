import type { PlanNode } from '../plan/node.js';
import { type Cache, cachedPartitions, cacheSizes } from '../plan/stored.js';
import type { RddStats } from './reuse-stats.js';
import type { LineageNode, RDDStorageDetails, RDDStorageInfo } from './types.js';

export const MAX_LINEAGE_SHOWN = 100;

export function storageInfo(node: PlanNode, cache: Cache): RDDStorageInfo {
  const { id, title: name, level: storageLevel, partitions: numPartitions } = node;
  return {
    id,
    name,
    storageLevel,
    numPartitions,
    numCachedPartitions: cachedPartitions(cache).length,
    ...cacheSizes(cache),
  };
}

export function storageDetails(node: PlanNode, cache: Cache, stats: RddStats | undefined): RDDStorageDetails {
  const blocks: RDDStorageDetails['blocks'] = [...cache.shared].map(([partition, { size }]) => ({
    partition,
    tier: 'offHeap',
    size,
  }));
  for (const [partition, copies] of cache.copies) {
    for (const [executorId, sizes] of copies) {
      for (const tier of ['memory', 'disk'] as const) {
        if (sizes[tier] !== undefined) blocks.push({ partition, tier, executorId, size: sizes[tier] });
      }
    }
  }
  return {
    ...storageInfo(node, cache),
    hits: stats?.hits ?? 0,
    misses: stats?.computed ?? 0,
    evictions: cache.evictions,
    timeSavedMs: stats?.savedMs ?? 0,
    blocks: blocks.sort((a, b) => a.partition - b.partition),
  };
}

export function lineageView(lineage: PlanNode[]): LineageNode[] {
  return lineage.slice(-MAX_LINEAGE_SHOWN).map((node) => ({
    id: node.id,
    name: node.title,
    numPartitions: node.partitions,
    parents: node.parents.slice(-MAX_LINEAGE_SHOWN).map(({ id }, index) => ({ id, shuffle: node.layout.wide[index] })),
    storageLevel: node.cache && String(node.level),
    checkpointed: node.checkpointed !== undefined || node.checkpoint !== undefined,
  }));
}
