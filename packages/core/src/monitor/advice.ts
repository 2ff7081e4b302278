import type { Nodes } from '../driver/nodes.js';
import type { StoredRdds } from '../persistence/states.js';
import type { PlanNode } from '../plan/node.js';
import { isOnHeapOnly } from '../storage/tiers/resolve.js';
import { formatSize, totalSize } from '../support/size.js';
import type { CacheStats, RddStats } from './cache-stats.js';
import type { PersistedRdd } from './storage-views.js';
import type { CacheAdvice } from './types.js';

/** Less work than this is not worth a word. */
const WORTH_MS = 200;
/** A cache is unused once this many jobs have passed it by. */
const IDLE_JOBS = 2;

export function cacheAdvice(all: CacheStats, nodes: Pick<Nodes, 'get'>, stored: StoredRdds): CacheAdvice[] {
  return all.entries().flatMap(([rddId, stats]): CacheAdvice[] => {
    const node = nodes.get(rddId);
    if (!node || stored.checkpointOf(node) !== 'none') return [];
    const [cache, level] = [stored.cacheOf(node), stored.levelOf(node)];
    const advice = cache ? aboutCache({ node, level, cache }, stats, all.jobs) : aboutUncached(node, stats);
    return advice ? [{ rddId, ...advice }] : [];
  });
}

type Advice = Omit<CacheAdvice, 'rddId'> | undefined;

/** An uncached RDD is timed only from its second computation on, so all of that time was avoidable. */
function aboutUncached(node: PlanNode, { computed, computedMs }: RddStats): Advice {
  if (computedMs < WORTH_MS) return undefined;
  const times = 1 + Math.max(1, Math.round(computed / node.partitions));
  return {
    kind: 'persist',
    message: `${node.label} was computed ${times} times. Persisting it would have saved about ${duration(computedMs)} of task time.`,
  };
}

function aboutCache({ node, level, cache }: PersistedRdd, stats: RddStats, jobs: number): Advice {
  if (stats.hits === 0 && cache.blocks.hasAny && jobs - stats.lastUsedIn >= IDLE_JOBS) {
    const size = formatSize(totalSize(cache.blocks.list()));
    return {
      kind: 'unpersist',
      message: `${node.label} holds ${size} and has never been read again. Unpersist it to free the room.`,
    };
  }
  const { crowdedOut } = cache.blocks;
  const wasRecomputed = stats.computed > stats.computeMs.size;
  if (!wasRecomputed || crowdedOut.length === 0 || !isOnHeapOnly(cache.spec.tiers)) return undefined;
  const cost = duration(crowdedOut.reduce((sum, partition) => sum + (stats.computeMs.get(partition) ?? 0), 0));
  return {
    kind: 'migrate',
    message:
      `${crowdedOut.length} of the ${node.partitions} partitions of ${node.label} do not fit at ${level}, and take ${cost} of task time in each action. ` +
      'Migrate it to MEMORY_AND_DISK_SER, which keeps them on disk instead of recomputing them.',
  };
}

function duration(ms: number): string {
  return ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`;
}
