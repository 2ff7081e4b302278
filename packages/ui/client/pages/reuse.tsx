import type { ReuseState } from '../../src/api/types.js';
import { useApi } from '../api/answers.js';
import { count, duration, sum } from '../format.js';
import { Figures, Heading, Missing } from '../parts/layout.js';
import { atLeast, ReuseTable } from '../parts/reuse-table.js';

const TITLE = 'Checkpoints, named caches and memos';

export function ReusePage() {
  const states = useApi<ReuseState[]>('reuse');
  if (!states) return null;
  const total = (figure: keyof ReuseState['figures'], ...kinds: ReuseState['kind'][]): number =>
    sum(states, ({ kind, figures }) => (kinds.length === 0 || kinds.includes(kind) ? figures[figure] : 0));
  const share = (...kinds: ReuseState['kind'][]): string =>
    `${count(total('reused', ...kinds))} / ${count(total('total', ...kinds))}`;
  return (
    <>
      <Heading title="Reuse" />
      <Figures
        of={{
          'Time Saved': atLeast(total('timeSavedMs'), total('unmeasured'), duration),
          'Calls Saved': atLeast(total('callsSaved'), total('unmeasured', 'checkpoint', 'cache', 'loop'), count),
          'Partitions Reused': share('checkpoint', 'cache'),
          'Records Remembered': share('memo'),
        }}
      />
      <ReuseTable title={TITLE} states={states} />
      {states.length === 0 && (
        <Missing title={TITLE}>
          Nothing is kept for later runs. Give <code>checkpoint()</code> a <code>name</code>, or <code>mapAsync()</code>{' '}
          a <code>memo</code>.
        </Missing>
      )}
    </>
  );
}
