// What a function may use of the results that its memo's name already holds.
import { type FunctionDescription, functionsWithResults, type StoredFunction, sourcesOf } from '../memo/functions.js';
import type { MemoSpec } from '../operators/calls.js';
import { changesIn } from '../reuse/explain.js';
import { AfterglowError } from '../support/errors.js';
import type { Identity } from './identify.js';

/** The same function as an earlier release knew it. Once a function has taken over its results, no other does so unasked. */
export function functionToMigrate(current: Identity, stored: StoredFunction[]): StoredFunction | undefined {
  const usable = functionsWithResults(stored);
  const old = usable.filter(({ description }) => description?.scheme === undefined);
  if (old.length === 0 || usable.some(({ files }) => files.id === current.description.id)) return undefined;
  const { id } = current.version1();
  const isTaken = stored.some(({ description }) => description?.migrated === id);
  return isTaken ? undefined : old.find(({ files }) => files.id === id);
}

/** The functions whose results `current` takes over. Throws if it would start paying again without being told to. */
export function functionsToKeep(
  spec: MemoSpec,
  current: Identity,
  stored: StoredFunction[],
  migrated: StoredFunction | undefined,
): string[] {
  const { name, version, onChange } = spec;
  const usable = functionsWithResults(stored);
  const withId = (id: string): StoredFunction | undefined => usable.find(({ files }) => files.id === id);
  const takeOver = (other: StoredFunction): string[] =>
    sourcesOf(other).filter((id) => withId(id)?.files.segments.length);

  const [own, apparent] = [withId(current.description.id), withId(current.apparentId)];
  if (own) return own.description?.kept ?? [];
  const same = apparent ?? migrated;
  if (same) return takeOver(same);
  if (usable.length === 0 || onChange === 'recompute' || isNewVersion(spec, stored)) return [];
  const latest =
    usable.find(({ description }) => version !== undefined && description?.version === version) ?? usable[0];
  if (onChange === 'keep') return takeOver(latest);
  throw new AfterglowError(
    'MEMO_OUTDATED',
    `The memo "${name}" holds results from a different function than the one given to ${current.description.title}: ` +
      `${whatChanged(current, latest.description)}. No call was made. ` +
      "To go on using those results, add onChange: 'keep' to the memo's options. To pay for new ones, add onChange: 'recompute'.",
  );
}

/** Whether it pays again because of its version. With `'keep'`, a memo's first version only gives its results a name. */
export function isNewVersion({ version, onChange }: MemoSpec, stored: StoredFunction[]): boolean {
  const versions = functionsWithResults(stored).map(({ description }) => description?.version);
  if (version === undefined || versions.length === 0 || versions.includes(version)) return false;
  return onChange !== 'keep' || versions[0] !== undefined;
}

/** For a function that neither has results nor takes any over. It completes "It is called because …". */
export function whyNoResults(spec: MemoSpec, current: Identity, stored: StoredFunction[]): string {
  const [latest] = functionsWithResults(stored).filter(({ files }) => files.id !== current.description.id);
  if (!latest) return 'nothing is stored under this name';
  return isNewVersion(spec, stored) ? 'the version changed' : whatChanged(current, latest.description);
}

function whatChanged(current: Identity, before: FunctionDescription | undefined): string {
  if (!before) return 'what changed is unknown, since the description of the earlier function cannot be read';
  const { version, doubt } = current.description;
  if (before.version !== version) return `the memo had the version "${before.version}", and now has none`;
  const now = before.scheme === undefined ? current.version1() : current.description;
  const parts = (['code', 'values', 'imports'] as const).filter((part) => before.digest?.[part] !== now.digest?.[part]);
  const reasons = [
    changesIn(parts, current.ingredients, before.ingredients),
    before.key === now.key ? '' : "the memo's key changed",
  ];
  const why =
    doubt ??
    (before.doubt && `in the earlier run ${before.doubt}`) ??
    'an earlier release of Afterglow could not check all of it';
  return (
    reasons.filter(Boolean).join(', and ') ||
    `the function may be the same, but ${why}. Give the memo a version to settle that`
  );
}
