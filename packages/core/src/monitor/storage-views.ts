import type { CacheView } from '../persistence/caches.js';
import type { StoredRdds } from '../persistence/states.js';
import type { PlanNode } from '../plan/node.js';
import type { StorageLevel } from '../storage/storage-level.js';
import type { RddStats } from './cache-stats.js';
import type { LineageNode, RDDStorageDetails, RDDStorageInfo } from './types.js';

export const MAX_LINEAGE_SHOWN = 100;

export interface PersistedRdd {
  node: PlanNode;
  level: StorageLevel;
  cache: CacheView;
}

/** `RDDStorageDetails` as plain JSON. */
export interface CacheDetails extends Omit<RDDStorageDetails, 'storageLevel'> {
  storageLevel: string;
  storageLevelDescription: string;
  /** In a log: it went before the run's end, and these are its last figures. */
  isFreed?: true;
}

export function cacheDetails(rdd: RDDStorageDetails): CacheDetails {
  return { ...rdd, storageLevel: String(rdd.storageLevel), storageLevelDescription: rdd.storageLevel.description };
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
  return lineage.slice(-MAX_LINEAGE_SHOWN).map((node) => {
    const { id, title: name, site, parents, layout } = node;
    const left = Math.max(0, parents.length - MAX_LINEAGE_SHOWN);
    const view: LineageNode = {
      id,
      name,
      numPartitions: node.partitions,
      parents: parents.slice(left).map((parent, index) => ({ id: parent.id, shuffle: layout.wide[left + index] })),
      storageLevel: stored.cacheOf(node) && String(stored.levelOf(node)),
      checkpointed: stored.checkpointOf(node) === 'committed',
    };
    if (node.name !== undefined) view.site = site;
    if (left > 0) view.moreParents = left;
    if (stored.checkpointOf(node) === 'pending') view.checkpointPending = true;
    return view;
  });
}
