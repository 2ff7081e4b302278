// An RDD that is read twice, and not stored, is computed twice. A loop that does so in each round, as by joining an
// RDD with itself, costs 2 to the power of its rounds, and no shuffle or stage shows it.
import type { Warn } from '../driver/warnings.js';
import type { StoredRdds } from '../persistence/states.js';
import { narrowParents } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { remember } from '../support/remember.js';

/** Fewer doublings, one on top of another, are an ordinary way to write a job. */
const LEAST_DOUBLINGS = 3;

interface Reads {
  readers: number;
  /** How often it is computed for one pass over the stage's last RDD. */
  times: number;
  /** The RDDs downstream that are read twice: how many in a row, and the last of them. */
  doublings: number;
  lastDoubled?: PlanNode;
}

/** `computed` is the RDDs that a stage has to compute, parents first. */
export function warnOfDoubling(computed: PlanNode[], stored: StoredRdds, warn: Warn): void {
  if (!computed.some(({ parents }) => parents.length > 1)) return;
  const once: Reads = { readers: 1, times: 1, doublings: 0 };
  const reads = new Map<PlanNode, Reads>();
  let worst = once;
  for (const node of computed.toReversed()) {
    let own = stored.cacheOf(node) || stored.checkpointOf(node) === 'pending' ? once : (reads.get(node) ?? once);
    if (own.readers > 1) own = { ...own, doublings: own.doublings + 1, lastDoubled: own.lastDoubled ?? node };
    if (own.doublings > worst.doublings) worst = own;
    for (const parent of stored.isStored(node) ? [] : narrowParents(node)) {
      const theirs = remember(reads, parent, (): Reads => ({ readers: 0, times: 0, doublings: 0 }));
      theirs.readers++;
      theirs.times += own.times;
      if (own.doublings > theirs.doublings)
        Object.assign(theirs, { doublings: own.doublings, lastDoubled: own.lastDoubled });
    }
  }
  const { times, doublings, lastDoubled } = worst;
  if (!lastDoubled || doublings < LEAST_DOUBLINGS || times < 2 ** LEAST_DOUBLINGS) return;
  const message =
    `This job computes the same partitions ${times.toLocaleString('en')} times, because ${doublings} RDDs in a row are each read more than once. ` +
    `Call persist() on ${lastDoubled.label} and on the other RDDs that are read more than once. In a loop, do so in every round.`;
  warn({ code: 'REPEATED_WORK', message, topic: `repeated/${lastDoubled.site}` });
}
