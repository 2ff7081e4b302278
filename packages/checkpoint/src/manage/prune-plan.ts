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
export function planPruning({ partitions, reused }: Inventory, commits: Commit[], rules: Rules): Plan {
  const goes = ({ committedMs }: Commit, index: number) =>
    index < commits.length - rules.keep && committedMs <= rules.keepAfterMs;
  const named = keysNamedBy(commits);
  const kept = keysNamedBy(commits.filter((commit, index) => !goes(commit, index)));

  const reusedMs = new Map(reused.map(({ id, modifiedMs }) => [id, modifiedMs]));
  const isYoung = ({ id, modifiedMs }: StoredFile) => Math.max(modifiedMs, reusedMs.get(id) ?? 0) > rules.youngAfterMs;

  const released = partitions.filter(({ key }) => named.has(key) && !kept.has(key));
  const orphans = rules.orphans ? partitions.filter(({ key }) => !named.has(key)) : [];
  // A job that has run for longer than the grace period has old partitions too. Its latest one vouches for them.
  const doomed = [...released.filter((file) => !isYoung(file)), ...(orphans.some(isYoung) ? [] : orphans)];
  return {
    manifests: commits.filter(goes).map(({ file }) => file),
    partitions: doomed,
    spared: released.length + orphans.length - doomed.length,
  };
}
