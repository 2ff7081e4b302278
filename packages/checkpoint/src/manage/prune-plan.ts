import { type Commit, type Inventory, keysNamedBy, type StoredFile } from './inventory.js';

export interface Rules {
  /** This many of the latest manifests stay, as does any committed after `keepAfterMs`. */
  keep: number;
  keepAfterMs: number;
  /** A partition written or reused after this time stays. */
  youngAfterMs: number;
  orphans: boolean;
}

export interface Plan {
  manifests: StoredFile[];
  partitions: StoredFile[];
  spared: number;
}

/** Decides what goes from one checkpoint name. `commits` are oldest first, and all readable. */
export function planPruning(inventory: Inventory, commits: Commit[], rules: Rules): Plan {
  const goes = ({ committedMs }: Commit, index: number) =>
    index < commits.length - rules.keep && committedMs <= rules.keepAfterMs;
  const named = keysNamedBy(commits);
  const kept = keysNamedBy(commits.filter((commit, index) => !goes(commit, index)));
  const selected = inventory.partitions.filter(({ key }) => (named.has(key) ? !kept.has(key) : rules.orphans));
  const needed = neededByRunningJobs(inventory, commits, rules.youngAfterMs);
  const doomed = selected.filter((file) => !needed.has(file));
  return {
    manifests: commits.filter(goes).map(({ file }) => file),
    partitions: doomed,
    spared: selected.length - doomed.length,
  };
}

/** The young partitions. A job that has run for longer has old ones too, and its latest one vouches for them. */
function neededByRunningJobs(
  { partitions, reused }: Inventory,
  commits: Commit[],
  youngAfterMs: number,
): Set<StoredFile> {
  const reusedMs = new Map(reused.map(({ id, modifiedMs }) => [id, modifiedMs]));
  const usedMs = ({ id, modifiedMs }: StoredFile) => Math.max(modifiedMs, reusedMs.get(id) ?? 0);
  // A manifest's file has its time from the same clock as the partitions and marks.
  const namedMs = new Map<string, number>();
  for (const { file, manifest } of commits) {
    for (const { key } of manifest?.partitions ?? []) namedMs.set(key, file.modifiedMs);
  }

  const young = partitions.filter((file) => usedMs(file) > youngAfterMs);
  const isUncommitted = (file: StoredFile) => usedMs(file) > (namedMs.get(file.key) ?? Number.NEGATIVE_INFINITY);
  // What an earlier prune spared was last used before the oldest manifest that it kept. If that could vouch,
  // a name that is pruned often would always look busy.
  const oldestCommitMs = commits[0]?.file.modifiedMs ?? Number.NEGATIVE_INFINITY;
  const isRunning = young.some((file) => isUncommitted(file) && usedMs(file) >= oldestCommitMs);
  return new Set(isRunning ? [...young, ...partitions.filter(isUncommitted)] : young);
}
