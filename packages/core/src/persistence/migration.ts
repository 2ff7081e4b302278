// The first release stored partitions under fingerprints that missed some changes. They are trusted once, and never again.
import { beforeShuffles, type Fingerprint, fingerprintsOfKind, fingerprintText } from '../reuse/fingerprint.js';
import { UNSEEN_BY_VERSION_1 } from '../reuse/version-1/scheme.js';
import { forEachLimited } from '../support/async.js';
import { remember } from '../support/remember.js';
import type { EarlierRuns } from './earlier-runs.js';

const FILED_AT_ONCE = 16;

/** Each stored fingerprint of version 1 that matches, with the one that its partition gets now. */
export type Migration = [from: string, to: string][];

/** `now` and `before` are the fingerprints of the same partitions, in today's scheme and in that of version 1. */
export function planMigration(stored: Set<string>, now: Fingerprint[], before: Fingerprint[]): Migration {
  const old = fingerprintsOfKind(stored, 'version1');
  if (old.length < stored.size) return [];
  const candidates = new Map<string, Fingerprint[]>();
  for (const each of old) remember(candidates, beforeShuffles(each), (): Fingerprint[] => []).push(each);
  // Both schemes digest a shuffle's output alike, so each partition keeps that part.
  return before.flatMap((fingerprint, partition) =>
    (candidates.get(beforeShuffles(fingerprint)) ?? []).map((each): Migration[number] => [
      fingerprintText(each, 'version1'),
      fingerprintText({ ...now[partition], shuffles: each.shuffles }),
    ]),
  );
}

/** Resolves to a sentence for the user, if anything was filed. */
export async function migrate(runs: EarlierRuns, migration: Migration): Promise<string | undefined> {
  let count = 0;
  await forEachLimited(migration, FILED_AT_ONCE, async ([from, to]) => {
    if (!(await runs.refile(from, to))) return;
    runs.fingerprints.add(to);
    count++;
  });
  if (count === 0) return undefined;
  return (
    `It took over ${count} ${count === 1 ? 'partition' : 'partitions'} from an earlier release of Afterglow, which could not detect changes to ${UNSEEN_BY_VERSION_1}. ` +
    'If any of these has changed since then, pass a new version.'
  );
}
