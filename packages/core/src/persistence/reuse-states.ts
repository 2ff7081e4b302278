// How an RDD's checkpoint and named cache stand, for those who watch a run.
import type { PlanNode } from '../plan/node.js';
import { NAMED_SLOT } from '../storage/named-caches.js';
import type { Stores } from '../storage/tiers/slots.js';
import { totalSize } from '../support/size.js';
import type { Naming } from './naming.js';
import { NOTHING_REUSED, type ReuseOutcome } from './savings.js';
import type { States } from './states.js';

type ReuseKind = 'checkpoint' | 'cache' | 'memo' | 'loop';

/** One RDD's use of something that outlives its job. */
export interface ReuseState extends ReuseOutcome {
  kind: ReuseKind;
  name: string;
  rddId: number;
  location: string;
  /** What is stored for it. */
  bytes: number;
  /** Whether all of it is. */
  isWhole: boolean;
}

export interface WatchedReuse {
  state: ReuseState;
  /** Stands for the search that has given its figures, if there was one. */
  lookUp?: object;
  /** Keeps what its partitions took, for later runs. Never rejects. */
  saveCosts?(when: 'now' | 'ifDue'): Promise<void> | undefined;
}

export function watchReuseOf(node: PlanNode, states: States, stores: Stores): WatchedReuse[] {
  return [checkpointOf(node, states), namedCacheOf(node, states, stores)].filter((each) => each !== undefined);
}

function checkpointOf(node: PlanNode, states: States): WatchedReuse | undefined {
  const { checkpoint } = states.of(node);
  const { operator, definition, partitions } = node;
  if (checkpoint.state === 'pending') {
    const { location, receipts, naming } = checkpoint.pending;
    return watched(node, naming, { location: location.place, bytes: totalSize(receipts), isWhole: false });
  }
  if (checkpoint.state === 'committed') {
    const { place, receipts, naming } = checkpoint;
    return watched(node, naming, { location: place, bytes: totalSize(receipts), isWhole: true });
  }
  if (checkpoint.state !== 'none') {
    const bytes = totalSize(states.cacheOf(node)?.blocks.list() ?? []);
    return watched(node, undefined, {
      location: 'the executors',
      bytes,
      isWhole: checkpoint.state === 'committedLocally',
    });
  }
  if (operator.kind !== 'checkpoint' || definition.operation !== 'checkpointFile') return undefined;
  const { state } = watched(node, undefined, {
    location: operator.location,
    bytes: totalSize(operator.receipts),
    isWhole: true,
  });
  const figures = { ...NOTHING_REUSED, total: partitions, reused: partitions, unmeasured: partitions };
  return { state: { ...state, figures, reasons: [] } };
}

function namedCacheOf(node: PlanNode, states: States, stores: Stores): WatchedReuse | undefined {
  const cache = states.cacheOf(node);
  const backend = stores[NAMED_SLOT];
  if (!cache?.naming || !backend) return undefined;
  const copies = [...cache.blocks.shared.values()];
  const location = ('location' in backend && backend.location) || backend.name;
  return watched(
    node,
    cache.naming,
    { location, bytes: totalSize(copies), isWhole: copies.length === node.partitions },
    'cache',
  );
}

function watched(
  node: PlanNode,
  naming: Naming | undefined,
  stored: Pick<ReuseState, 'location' | 'bytes' | 'isWhole'>,
  kind: ReuseKind = naming?.isOfLoop ? 'loop' : 'checkpoint',
): WatchedReuse {
  // Without its id, the many unnamed checkpoints of a loop are shown as one.
  const { savings, costs, name = node.title } = naming ?? {};
  const outcome = savings?.outcome ?? { figures: NOTHING_REUSED, reasons: naming ? [] : ['it has no name'] };
  return {
    state: { kind, name, rddId: node.id, ...stored, ...outcome },
    lookUp: savings,
    saveCosts: (when) => costs?.save(when),
  };
}
