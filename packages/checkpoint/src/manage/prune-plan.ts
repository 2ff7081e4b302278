import { type Commit, type Inventory, keysNamedBy, receiptsIn, type StoredFile } from './inventory.js';

export interface Rules {
  /** This many of the latest manifests stay, as does any committed after `keepAfterMs`. */
  keep: number;
  keepAfterMs: number;
  /** The same for the functions of a memo, by when they were last used. */
  keepFunctions: number;
  /** A partition written or reused after this time stays, as does a memo's function. */
  recentAfterMs: number;
  orphans: boolean;
}

export interface Plan {
  manifests: StoredFile[];
  partitions: StoredFile[];
  spared: number;
}

/** Decides what to remove from one checkpoint name. `commits` are oldest first, and all readable. */
export function planPruning(inventory: Inventory, commits: Commit[], rules: Rules): Plan {
  const isExpired = ({ committedMs }: Commit, index: number) =>
    index < commits.length - rules.keep && committedMs <= rules.keepAfterMs;
  const named = keysNamedBy(commits);
  const kept = keysNamedBy(commits.filter((commit, index) => !isExpired(commit, index)));
  const selected = inventory.partitions.filter(({ key }) => (named.has(key) ? !kept.has(key) : rules.orphans));
  const needed = neededByRunningJobs(inventory, commits, rules.recentAfterMs);
  const unwanted = selected.filter((file) => !needed.has(file));
  return {
    manifests: commits.filter(isExpired).map(({ file }) => file),
    partitions: unwanted,
    spared: selected.length - unwanted.length,
  };
}

/**
 * The partitions that were written or reused within the grace period. If one of them is not committed yet, a job is
 * taken to be running, and it may have started long ago. Then every uncommitted partition is needed, however old.
 */
function neededByRunningJobs(
  { partitions, reused }: Inventory,
  commits: Commit[],
  recentAfterMs: number,
): Set<StoredFile> {
  const reusedMs = new Map(reused.map(({ id, modifiedMs }) => [id, modifiedMs]));
  const usedMs = ({ id, modifiedMs }: StoredFile) => Math.max(modifiedMs, reusedMs.get(id) ?? 0);
  // Use the time of the manifest's file, not of its key: the store's clock also dates the partitions and marks.
  const namedMs = new Map<string, number>();
  for (const { file, manifest } of commits) {
    for (const { key } of receiptsIn(manifest)) namedMs.set(key, file.modifiedMs);
  }

  const recent = partitions.filter((file) => usedMs(file) > recentAfterMs);
  const isUncommitted = (file: StoredFile) => usedMs(file) > (namedMs.get(file.key) ?? Number.NEGATIVE_INFINITY);
  // A partition that an earlier prune spared has lost its manifest, so it looks uncommitted. It was last used before
  // the oldest manifest that is left, and must not count as a running job, or frequent pruning would remove nothing.
  const oldestCommitMs = commits[0]?.file.modifiedMs ?? Number.NEGATIVE_INFINITY;
  const isRunning = recent.some((file) => isUncommitted(file) && usedMs(file) >= oldestCommitMs);
  return new Set(isRunning ? [...recent, ...partitions.filter(isUncommitted)] : recent);
}
