// What a run would reuse, found without computing or storing anything.
import type { PlanNode } from '../plan/node.js';
import { fingerprintText, UNKNOWN } from '../reuse/fingerprint.js';
import { indices } from '../support/shares.js';
import { type EarlierRuns, runsOfCache, runsOfCheckpoint } from './earlier-runs.js';
import { keptReason, type LookUpParts } from './look-up.js';
import type { Naming } from './naming.js';
import { Search, withShufflesOfBestRun } from './search.js';

/** What the next action would reuse of one named checkpoint or named cache, from `rdd.explainReuse()`. */
export interface ReuseReport {
  /** The name of the checkpoint or cache. */
  name: string;
  /** How many partitions the RDD has. */
  partitions: number;
  /** How many of those partitions are already stored, and would be reused. */
  reused: number;
  /** Why the other partitions would be computed. It is empty if all would be reused. */
  reasons: string[];
}

export async function forecast(node: PlanNode, parts: LookUpParts, signal: AbortSignal): Promise<ReuseReport[]> {
  const { states, stores, warn } = parts;
  const { partitions } = node;
  const [{ checkpoint }, pending, cache] = [states.of(node), states.pendingOf(node), states.cacheOf(node)];
  const reports: ReuseReport[] = [];
  const add = async (
    naming: Naming,
    has: (partition: number) => unknown,
    open: () => Promise<EarlierRuns>,
  ): Promise<void> => {
    const { name, settled } = naming;
    const reused = settled ? indices(partitions).filter(has).length : 0;
    const reasons = reused < partitions ? ['this run has yet to compute them'] : [];
    reports.push({
      name,
      partitions,
      ...(settled ? { reused, reasons } : await compare(node, naming, await open(), parts, signal)),
    });
  };
  if (checkpoint.state === 'committed' && checkpoint.naming?.settled)
    reports.push({ name: checkpoint.name, partitions, reused: partitions, reasons: [] });
  if (pending?.naming)
    await add(
      pending.naming,
      (index) => pending.receiptOf(index),
      () => runsOfCheckpoint(pending.location, pending.name),
    );
  const naming = cache?.naming;
  if (cache && naming)
    await add(
      naming,
      (index) => cache.blocks.has(index),
      () => runsOfCache(naming, stores, warn),
    );
  return reports;
}

async function compare(
  node: PlanNode,
  naming: Naming,
  runs: EarlierRuns,
  { states, reuse }: LookUpParts,
  signal: AbortSignal,
): Promise<Pick<ReuseReport, 'reused' | 'reasons'>> {
  const search = new Search(node, naming, states, reuse);
  const fingerprinter = await search.fingerprint(signal);
  const { partitions: computed, evidence } = fingerprinter.result;
  const { migration } = await search.version1(runs, fingerprinter.result, signal);
  const stored = new Set([...runs.fingerprints, ...migration.map(([, to]) => to)]);
  const wanted = withShufflesOfBestRun(computed, stored);
  const missing = wanted.filter((each) => !stored.has(fingerprintText(each)));
  const reused = wanted.length - missing.length;
  if (missing.length === 0) return { reused, reasons: [] };

  const counts = search.mapSides(fingerprinter).map(({ partitions }) => {
    const texts = partitions.flatMap((each) => (each ? fingerprintText(each, 'mapOutput') : []));
    return { reused: texts.filter((text) => stored.has(text)).length, all: texts.length };
  });
  const reasons = [...search.reasons(runs, { partitions: wanted, evidence }, missing).keys()];
  if (reused > 0 && computed.some(({ shuffles }) => shuffles === UNKNOWN))
    reasons.push(
      'its shuffles have to run again, and the stored partitions are reused only if the shuffles give the same output',
    );
  return { reused, reasons: [...reasons, ...[keptReason(counts) ?? []].flat()] };
}
