import type { Task } from '../../src/api/types.js';
import { compareNames, counted, duration } from '../format.js';
import { groupBy, Lanes, type Mark, ticksUpTo } from './lanes.js';
import { Card, Legend } from './layout.js';

/** By the class that colours each. */
export const OUTCOMES = {
  succeeded: 'Computed',
  reused: 'Reused',
  cached: 'Read a cache',
  running: 'Running',
  failed: 'Failed',
  cancelled: 'Cancelled',
  unfinished: 'Unfinished',
};
/** Times since 1970 are rounded, so a task may seem to start just before the one ahead of it ends. */
const ROUNDING_MS = 0.01;

/** A task is reused if it read a checkpoint, a named cache or a memo, and had nothing to add to one. */
export function outcomeOf({ status, reuseHits, reuseMisses, memoHits, calls, cacheHits }: Task): keyof typeof OUTCOMES {
  if (status !== 'succeeded') return status;
  if (reuseMisses > 0) return 'succeeded';
  if (reuseHits + memoHits > 0 && calls === 0) return 'reused';
  return cacheHits > 0 ? 'cached' : 'succeeded';
}

export function Timeline({ tasks }: { tasks: Task[] }) {
  const start = tasks[0].startedAt;
  const span = tasks.reduce((longest, task) => Math.max(longest, task.startedAt + task.durationMs - start), 1);
  const lanes = [...groupBy(tasks, (task) => task.executorId)]
    .sort(([a], [b]) => compareNames(a, b))
    .map(([id, own]) => ({
      label: `Executor ${id}`,
      note: counted(own.length, 'task'),
      marks: marksOf(own, start, span),
    }));
  const ticks = ticksUpTo(span).map((ms) => ({ at: ms / span, label: duration(ms) }));
  const shown = new Set<string>(tasks.map(outcomeOf));
  const legend = Object.fromEntries(Object.entries(OUTCOMES).filter(([outcome]) => shown.has(outcome)));
  return (
    <Card title="Timeline" aside={<Legend of={legend} />}>
      <Lanes lanes={lanes} ticks={ticks} hint="Point at a task or tap it, or sort the table below by duration." />
    </Card>
  );
}

/** Tasks that overlap on one executor get rows of their own. */
function marksOf(tasks: Task[], start: number, span: number): Mark[] {
  const rowEnds: number[] = [];
  return tasks.map((task) => {
    const { partition, attempt, startedAt, durationMs } = task;
    const tone = outcomeOf(task);
    const free = rowEnds.findIndex((end) => end <= startedAt + ROUNDING_MS);
    const row = free === -1 ? rowEnds.length : free;
    rowEnds[row] = startedAt + durationMs;
    return {
      from: (startedAt - start) / span,
      to: (startedAt + durationMs - start) / span,
      row,
      tone,
      describe: () =>
        `Partition ${partition}, attempt ${attempt}: ${OUTCOMES[tone].toLowerCase()}, ${duration(durationMs)}`,
    };
  });
}
