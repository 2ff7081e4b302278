// What a function may use of the results that its memo's name already holds.

import { type FunctionDescription, type StoredFunction, sourcesOf } from '../memo/functions.js';
import type { OnChange } from '../operators/calls.js';
import { CHANGES } from '../reuse/explain.js';
import { AfterglowError } from '../support/errors.js';

type Current = Pick<FunctionDescription, 'id' | 'title' | 'version' | 'digest'>;

/** The functions whose results `current` takes over. Throws if it would start paying again without being told to. */
export function functionsToKeep(
  name: string,
  current: Current,
  stored: StoredFunction[],
  onChange: OnChange,
): string[] {
  const withResults = new Set(stored.filter(({ files }) => files.segments.length > 0).map(({ files }) => files.id));
  const usable = stored.filter((each) => sourcesOf(each).some((id) => withResults.has(id)));
  const own = usable.find(({ files }) => files.id === current.id);
  if (own) return own.description?.kept ?? [];
  const [latest] = usable;
  if (!latest || current.version !== undefined || onChange === 'recompute') return [];
  if (onChange === 'keep') return sourcesOf(latest).filter((id) => withResults.has(id));
  throw new AfterglowError(
    'MEMO_OUTDATED',
    `The memo "${name}" holds results of another function than that of ${current.title}: ${whatChanged(current, latest)}. ` +
      `No call was made. To go on using those results, pass memo: { name: '${name}', onChange: 'keep' }. ` +
      "To pay for new ones, pass onChange: 'recompute'.",
  );
}

function whatChanged({ digest }: Current, { description }: StoredFunction): string {
  if (description?.version !== undefined) return `that one had the version "${description.version}", and this has none`;
  const before = description?.digest;
  if (!before || !digest) return 'what changed is unknown, since its description cannot be read';
  const parts = (['code', 'values', 'imports'] as const).filter((part) => before[part] !== digest[part]);
  return parts.map((part) => CHANGES[part]).join(', and ');
}
