import { remember } from '../support/remember.js';
import type { Fingerprint } from './fingerprint.js';

export const CHANGES = {
  code: 'the code changed',
  imports: 'an imported file, value or package changed',
  values: 'a captured value or an option changed',
  shuffles: 'a shuffle gave other output than before',
};
const PARTS = ['code', 'imports', 'values', 'shuffles'] as const;

/** One line on what was reused, and why the rest was not. */
export function explainReuse(
  wanted: Fingerprint[],
  missing: Fingerprint[],
  stored: Fingerprint[],
  hasVersion: boolean,
): string {
  const reused = `reused ${wanted.length - missing.length} of ${wanted.length} partitions`;
  if (missing.length === 0) return `${reused}.`;
  const byInput = new Map<string, Fingerprint[]>();
  for (const each of stored) remember(byInput, each.input, (): Fingerprint[] => []).push(each);
  const inputs = new Set(wanted.map(({ input }) => input));
  const someInputIsGone = stored.some(({ input }) => !inputs.has(input));

  const counts = new Map<string, number>();
  for (const fingerprint of missing) {
    const differences = (byInput.get(fingerprint.input) ?? []).map((other) =>
      PARTS.filter((part) => other[part] !== fingerprint[part]),
    );
    const [closest] = differences.sort((a, b) => a.length - b.length);
    let reason = someInputIsGone
      ? 'the input changed, is new, or was left unfinished'
      : 'the input is new, or was left unfinished';
    if (closest?.length === 0) reason = 'what was stored is gone';
    else if (closest) reason = closest[0] === 'code' && hasVersion ? 'the version changed' : CHANGES[closest[0]];
    counts.set(reason, (counts.get(reason) ?? 0) + 1);
  }
  return `${reused}; computing ${[...counts].map(([reason, count]) => `${count} because ${reason}`).join(', and ')}.`;
}
