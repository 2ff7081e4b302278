import type { TaskInfo } from '@afterglow/core';
import { compareNames, counted, duration } from '../format.js';
import { groupBy, Lanes, type Mark, ticksUpTo } from './lanes.js';
import { Card, Legend } from './layout.js';

const LEGEND = {
  succeeded: 'Computed',
  cached: 'Read a cache',
  running: 'Running',
  failed: 'Failed',
  cancelled: 'Cancelled',
};
/** Times since 1970 are rounded, so a task may seem to start just before the one ahead of it ends. */
const ROUNDING_MS = 0.01;

export function Timeline({ tasks }: { tasks: TaskInfo[] }) {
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
  return (
    <Card title="Timeline" aside={<Legend of={LEGEND} />}>
      <Lanes lanes={lanes} ticks={ticks} hint="Point at a task, or sort the table below by duration." />
    </Card>
  );
}

/** Tasks that overlap on one executor get rows of their own. */
function marksOf(tasks: TaskInfo[], start: number, span: number): Mark[] {
  const rowEnds: number[] = [];
  return tasks.map(({ partition, attempt, status, startedAt, durationMs, cacheHits }) => {
    const free = rowEnds.findIndex((end) => end <= startedAt + ROUNDING_MS);
    const row = free === -1 ? rowEnds.length : free;
    rowEnds[row] = startedAt + durationMs;
    return {
      from: (startedAt - start) / span,
      to: (startedAt + durationMs - start) / span,
      row,
      tone: status === 'succeeded' && cacheHits > 0 ? 'cached' : status,
      describe: () => `Partition ${partition}, attempt ${attempt}: ${status}, ${duration(durationMs)}`,
    };
  });
}
