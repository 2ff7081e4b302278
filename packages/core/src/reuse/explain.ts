// Says why partitions are not reused.
import { remember } from '../support/remember.js';
import type { Evidence } from './evidence.js';
import type { Fingerprint } from './fingerprint.js';
import { type FileNote, fileNotesOf, markOf, type Notes } from './notes.js';
import type { Ingredient } from './scheme.js';
import { HAS_SETUP } from './setup.js';

const CHANGES = {
  code: 'the code changed',
  imports: 'an imported file, value or package changed',
  values: 'a captured value or an option changed',
  shuffles: 'a shuffle gave different output than before',
};
const PARTS = ['code', 'imports', 'values', 'shuffles'] as const;
const MAX_NAMED = 4;

export interface Comparison {
  /** This run's, and those among them that are not stored. */
  wanted: Fingerprint[];
  missing: Fingerprint[];
  stored: Fingerprint[];
  hasVersion: boolean;
  evidence: Evidence;
  parallelism: number;
  /** The last run's. */
  notes: Notes | undefined;
}

/** Each reason completes "It is computed because …", and comes with the number of partitions that it holds for. */
export function reasonsFor(comparison: Comparison): Map<string, number> {
  const { wanted, missing, stored, hasVersion, evidence, notes } = comparison;
  if (missing.length === 0) return new Map();
  if (evidence.codeDoubts.size > 0)
    return new Map([
      [`${listed([...evidence.codeDoubts])}, which counts as a change unless you give a version`, missing.length],
    ]);
  if (stored.length === 0) return new Map([['nothing is stored under this name', missing.length]]);

  const byInput = new Map<string, Fingerprint[]>();
  for (const each of stored) remember(byInput, each.input, (): Fingerprint[] => []).push(each);
  const inputs = new Set(wanted.map(({ input }) => input));
  const someInputIsGone = stored.some(({ input }) => !inputs.has(input));
  const describe = (cause: string): string => {
    if (cause === 'input') return inputReason(comparison, someInputIsGone);
    if (cause === '') return 'what was stored is gone';
    if (cause.startsWith('code') && hasVersion) return 'the version changed';
    return changesIn(
      PARTS.filter((part) => cause.includes(part)),
      evidence.ingredients,
      notes?.ingredients,
    );
  };

  const causes = new Map<string, number>();
  for (const fingerprint of missing) {
    const differences = (byInput.get(fingerprint.input) ?? []).map((other) =>
      PARTS.filter((part) => other[part] !== fingerprint[part]),
    );
    const cause = differences.sort((a, b) => a.length - b.length)[0]?.join() ?? 'input';
    causes.set(cause, (causes.get(cause) ?? 0) + 1);
  }
  const reasons = new Map<string, number>();
  for (const [cause, count] of causes) reasons.set(describe(cause), (reasons.get(describe(cause)) ?? 0) + count);
  return reasons;
}

/** Names the ingredients of these parts that the earlier run did not have. */
export function changesIn(
  parts: readonly (keyof typeof CHANGES)[],
  ingredients: Iterable<Ingredient>,
  earlierMarks: string[] | undefined,
): string {
  const earlier = new Set(earlierMarks);
  const now = [...ingredients];
  const changed = earlierMarks ? now.filter((each) => !earlier.has(markOf(each))) : [];
  if (earlier.has(markOf(HAS_SETUP)) && !now.includes(HAS_SETUP)) changed.push({ ...HAS_SETUP, name: 'setup is gone' });
  // Other code gives a shuffle other output.
  return parts
    .filter((part) => part !== 'shuffles' || parts.length === 1)
    .map((part) => CHANGES[part] + inBrackets(changed.flatMap((each) => (each.part === part ? each.name : []))))
    .join(', and ');
}

function inputReason({ evidence, notes, parallelism }: Comparison, someInputIsGone: boolean): string {
  if (evidence.inputDoubts.size > 0) return listed([...evidence.inputDoubts]);
  if (notes && [...evidence.partitionCounters].some((count) => count(parallelism) !== count(notes.parallelism))) {
    return (
      `the input is now split for ${parallelism} cores instead of ${notes.parallelism} ` +
      `(to split it as before, pass defaultParallelism: ${notes.parallelism} to createContext)`
    );
  }
  const files = notes ? fileChanges(fileNotesOf(evidence), notes.files) : [];
  const changes = (notes ? [...evidence.ingredients] : []).filter((each) => !notes?.ingredients.includes(markOf(each)));
  if (files.length > 0) return files.join(', and ');
  const reason = someInputIsGone
    ? 'the input changed or is new, or an earlier run did not finish or had failed calls'
    : 'the input is new, or an earlier run did not finish or had failed calls';
  return changes.length > 0
    ? `${reason}, and other things changed${inBrackets(changes.map(({ name }) => name))}`
    : reason;
}

function fileChanges(now: FileNote[], before: FileNote[]): string[] {
  const contentsOf = (files: FileNote[]): Set<string> => new Set(files.map(({ splits }) => splits.join()));
  const [contentsNow, contentsBefore] = [contentsOf(now), contentsOf(before)];
  const [namesNow, byName] = [new Set(now.map(({ name }) => name)), new Map(before.map((file) => [file.name, file]))];
  const changes = new Map<string, string[]>();
  const add = (change: string, { name }: FileNote): unknown => remember(changes, change, (): string[] => []).push(name);
  for (const file of now) {
    const earlier = byName.get(file.name);
    if (
      earlier
        ? earlier.splits.join() === file.splits.join()
        : contentsBefore.has(file.splits.join()) && now.length <= before.length
    )
      continue;
    const isSplitAnew = earlier?.size === file.size && earlier.splits.length !== file.splits.length;
    add(!earlier ? 'the input is new' : isSplitAnew ? 'the input is split another way' : 'the input changed', file);
  }
  for (const file of before)
    if (!namesNow.has(file.name) && !contentsNow.has(file.splits.join())) add('some input is gone', file);
  const orderOf = (files: FileNote[]): string => files.map(({ splits }) => splits.join()).join(' ');
  if (changes.size === 0 && orderOf(now) !== orderOf(before)) return ['the input files are in another order'];
  return [...changes].map(([change, names]) => change + inBrackets(names));
}

function inBrackets(names: string[]): string {
  return names.length > 0 ? ` (${listed(names)})` : '';
}

function listed(names: string[]): string {
  const unique = [...new Set(names)];
  const rest = unique.length - MAX_NAMED;
  return [...unique.slice(0, MAX_NAMED), ...(rest > 0 ? [`${rest} more`] : [])].join('; ');
}
