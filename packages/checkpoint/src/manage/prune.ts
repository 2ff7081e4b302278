import type { StoreBackend } from '@afterglow/core';
import { checkOptions } from '@afterglow/core/backend';
import { mapLimited } from '@afterglow/core/internal';
import { isCount, refuse } from '../checks.js';
import { folderOf, notesKey } from '../layout.js';
import { locationOf, type OpenStore } from '../locations.js';
import { readReceipt } from '../partitions.js';
import {
  CALLS_IN_FLIGHT,
  type Inventory,
  keysNamedBy,
  listFiles,
  type Problem,
  readCommits,
  type StoredFile,
  takeInventory,
  totalSize,
  withOpenStore,
} from './inventory.js';
import { type MemoPruneReport, pruneMemo } from './memos.js';
import { type Plan, planPruning, type Rules } from './prune-plan.js';
import { checkLayersOf } from './unfinished.js';

const DAY_MS = 24 * 60 * 60 * 1000;

/** Says what `pruneCheckpoints` removes. Give at least one of `keep`, `olderThanMs`, `orphans` and `merge`. */
export interface PruneOptions {
  /** Prunes only the checkpoint or memo with this name. By default, all are pruned. */
  name?: string;
  /**
   * Keeps this many of the latest manifests of each name. It removes the older ones, and the partitions that only they
   * list. Of a memo, it keeps the results of this many functions. A memo's latest function always stays, unless you
   * give `name` and set this to 0.
   */
  keep?: number;
  /**
   * Removes the manifests that are older than this, and likewise a memo's functions other than its latest. If you also
   * give `keep`, something is removed only if both options select it.
   */
  olderThanMs?: number;
  /** Removes the partitions that no manifest lists. A job that was killed can then no longer resume from them. */
  orphans?: boolean;
  /** Merges the small files of memos. That loses nothing, so it is also done when you give only other options. */
  merge?: boolean;
  /** Keeps whatever was written or used within this time, because a running job may need it. The default is one day. */
  graceMs?: number;
  /** Reports what would be removed, and changes nothing. */
  dryRun?: boolean;
}

/** Says what `pruneCheckpoints` removed, or would remove in a dry run. */
export interface PruneReport {
  /** Whether this was a dry run, which changed nothing. */
  dryRun: boolean;
  /** The locations of the removed manifests. */
  manifests: string[];
  /** The locations of the removed partitions. */
  partitions: string[];
  /** The space that those manifests and partitions took. */
  bytes: number;
  /** How many partitions were kept only because a running job may need them. */
  spared: number;
  /** The manifests that could not be read. The checkpoints with their names were left untouched. */
  problems: Problem[];
  /** A report for each memo. It is absent if there are no memos. */
  memos?: MemoPruneReport[];
}

/**
 * Deletes the old checkpoints and memo results that `options` select from a durable store. It never deletes a file that
 * is not part of a checkpoint or a memo.
 */
export async function pruneCheckpoints(backend: StoreBackend, options: PruneOptions): Promise<PruneReport> {
  const rules = rulesOf(options);
  const dryRun = options.dryRun ?? false;
  return withOpenStore(backend, async (opened) => {
    const report: PruneReport = { dryRun, manifests: [], partitions: [], bytes: 0, spared: 0, problems: [] };
    for (const inventory of await takeInventory(opened, options.name)) {
      if (inventory.hasMemo)
        report.memos = [...(report.memos ?? []), await pruneMemo(opened, inventory.name, rules, dryRun)];
      const commits = await readCommits(opened, inventory.manifests);
      const problems = commits.flatMap(({ problem }) => problem ?? []);
      report.problems.push(...problems);
      if (problems.length > 0) continue;
      const plan = planPruning(inventory, commits, rules);
      if (commits.length === 0 && plan.partitions.length > 0) await checkLayersOf(opened, plan.partitions[0]);
      const partitions = dryRun ? plan.partitions : await applyPlan(opened, inventory, plan, rules);
      for (const { key } of plan.manifests) report.manifests.push(locationOf(opened, key));
      for (const { key } of partitions) report.partitions.push(locationOf(opened, key));
      report.bytes += totalSize(plan.manifests) + totalSize(partitions);
      report.spared += plan.spared + plan.partitions.length - partitions.length;
    }
    return report;
  });
}

/** Removes manifests and receipts before their partitions, so that a crash leaves nothing that names a missing file. */
async function applyPlan(opened: OpenStore, inventory: Inventory, plan: Plan, rules: Rules): Promise<StoredFile[]> {
  const { name } = inventory;
  const remove = (files: StoredFile[]) => mapLimited(files, CALLS_IN_FLIGHT, ({ key }) => opened.store.delete(key));
  await remove(plan.manifests);
  if (plan.partitions.length === 0) return [];

  const unwanted = new Set(plan.partitions.map(({ key }) => key));
  await mapLimited(await listFiles(opened, folderOf(name, 'receipts')), CALLS_IN_FLIGHT, async (file) => {
    const receipt = await readReceipt(opened, name, file.id);
    if (receipt && unwanted.has(receipt.key)) await opened.store.delete(file.key);
  });

  // With their receipts gone, no job can find these partitions. A job that found one just before has left a reuse
  // mark, and may have committed since. So look at the marks and the manifests again.
  const marks = await listFiles(opened, folderOf(name, 'reused'));
  const markedBefore = new Map(inventory.reused.map(({ id, modifiedMs }) => [id, modifiedMs]));
  const isFresh = ({ id, modifiedMs }: StoredFile) =>
    modifiedMs > rules.recentAfterMs || modifiedMs !== markedBefore.get(id);
  const inUse = new Set(marks.filter(isFresh).map(({ id }) => id));
  const commits = await readCommits(opened, await listFiles(opened, folderOf(name, 'manifests')));
  if (commits.some(({ problem }) => problem)) return [];
  const named = keysNamedBy(commits);

  const partitions = plan.partitions.filter(({ id, key }) => !inUse.has(id) && !named.has(key));
  const ids = new Set(partitions.map(({ id }) => id));
  await remove(marks.filter(({ id }) => ids.has(id)));
  await remove(partitions);
  if (partitions.length === inventory.partitions.length) await opened.store.delete(notesKey(name));
  return partitions;
}

function rulesOf(options: PruneOptions): Rules {
  checkOptions('pruneCheckpoints', options, ['name', 'keep', 'olderThanMs', 'orphans', 'merge', 'graceMs', 'dryRun']);
  const { name, keep, olderThanMs, orphans = false, merge = false, graceMs = DAY_MS, dryRun = false } = options;
  for (const [option, value] of Object.entries({ keep, olderThanMs, graceMs })) {
    if (value !== undefined && !isCount(value)) throw refuse(`${option} must be a whole number, 0 or more.`);
  }
  for (const [option, value] of Object.entries({ orphans, merge, dryRun })) {
    if (typeof value !== 'boolean') throw refuse(`${option} must be true or false.`);
  }
  const removesManifests = keep !== undefined || olderThanMs !== undefined;
  if (!removesManifests && !orphans && !merge)
    throw refuse('Say what to prune: give keep, olderThanMs, orphans or merge.');
  const cutoff = (ageMs = 0) => (ageMs === 0 ? Number.POSITIVE_INFINITY : Date.now() - ageMs);
  const kept = removesManifests ? (keep ?? 0) : Number.POSITIVE_INFINITY;
  return {
    keep: kept,
    // The latest results of a memo were paid for, so they go only when it is named.
    keepFunctions: name !== undefined && keep === 0 ? 0 : Math.max(1, kept),
    keepAfterMs: cutoff(olderThanMs),
    recentAfterMs: cutoff(graceMs),
    orphans,
  };
}
