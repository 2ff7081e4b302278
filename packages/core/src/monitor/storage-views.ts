import type { CacheView } from '../persistence/caches.js';
import type { StoredRdds } from '../persistence/states.js';
import type { PlanNode } from '../plan/node.js';
import type { StorageLevel } from '../storage/storage-level.js';
import type { RddStats } from './reuse-stats.js';
import type { LineageNode, RDDStorageDetails, RDDStorageInfo } from './types.js';

export const MAX_LINEAGE_SHOWN = 100;

export interface PersistedRdd {
  node: PlanNode;
  level: StorageLevel;
  cache: CacheView;
}

export function storageInfo({ node, level, cache }: PersistedRdd): RDDStorageInfo {
  return {
    id: node.id,
    name: node.title,
    storageLevel: level,
    numPartitions: node.partitions,
    numCachedPartitions: cache.blocks.partitions.length,
    ...cache.blocks.sizes(),
  };
}

export function storageDetails(persisted: PersistedRdd, stats: RddStats | undefined): RDDStorageDetails {
  const { blocks } = persisted.cache;
  return {
    ...storageInfo(persisted),
    hits: stats?.hits ?? 0,
    misses: stats?.computed ?? 0,
    evictions: blocks.evictions,
    timeSavedMs: stats?.savedMs ?? 0,
    blocks: blocks.list(),
  };
}

export function lineageView(lineage: PlanNode[], stored: StoredRdds): LineageNode[] {
  return lineage.slice(-MAX_LINEAGE_SHOWN).map((node) => ({
    id: node.id,
    name: node.title,
    numPartitions: node.partitions,
    parents: node.parents.slice(-MAX_LINEAGE_SHOWN).map(({ id }, index) => ({ id, shuffle: node.layout.wide[index] })),
    storageLevel: stored.cacheOf(node) && String(stored.levelOf(node)),
    checkpointed: stored.checkpointOf(node) !== 'none',
  }));
}
