// The columns and figures that jobs, stages and tasks have in common.
import type { JobSummary, StageSummary, Totals } from '../../src/api/types.js';
import { clock, count, duration, NOTHING, orNothing, size } from '../format.js';
import { Meter, Status } from './layout.js';
import { type Column, figure } from './table.js';

type Work = JobSummary | StageSummary;

export function input(totals: Totals | null): string {
  return totals?.inputBytes || totals?.inputRecords
    ? `${size(totals.inputBytes)} / ${count(totals.inputRecords)}`
    : NOTHING;
}

export function metricColumns<Row>(totalsOf: (row: Row) => Totals | null): Column<Row>[] {
  const metric = (name: keyof Totals) => (row: Row) => totalsOf(row)?.[name] ?? 0;
  return [
    { ...figure('Input Size / Records', metric('inputBytes')), show: (row) => input(totalsOf(row)) },
    figure('Cache Hits', metric('cacheHits')),
    figure('Shuffle Read', metric('shuffleReadBytes'), size),
    figure('Shuffle Write', metric('shuffleWriteBytes'), size),
    figure('Spill', metric('spilledBytes'), size),
  ];
}

export function workColumns<Row extends Work>(title: string, path: string, ...extra: Column<Row>[]): Column<Row>[] {
  return [
    { title, value: ({ id }) => id },
    {
      title: 'Name',
      kind: 'name',
      value: ({ name }) => name,
      show: ({ id, name }) => <a href={`#/${path}/${id}`}>{name}</a>,
    },
    { title: 'Status', value: ({ status }) => status, show: ({ status }) => <Status of={status} /> },
    { title: 'Started', value: ({ startedAt }) => startedAt, show: ({ startedAt }) => clock(startedAt) },
    figure('Duration', ({ durationMs }) => durationMs, duration),
    ...extra,
    { title: 'Tasks', value: ({ numTasks }) => numTasks, show: (work) => <TaskMeter work={work} /> },
    ...metricColumns<Row>(({ totals }) => totals),
  ];
}

export function workFigures({ durationMs, succeededTasks, numTasks, totals }: Work): Record<string, string> {
  return {
    Duration: orNothing(durationMs, duration),
    Tasks: `${count(succeededTasks)} / ${count(numTasks)}`,
    'Input Size / Records': input(totals),
    'Cache Hits': orNothing(totals?.cacheHits, count),
    'Shuffle Read': orNothing(totals?.shuffleReadBytes, size),
    'Shuffle Write': orNothing(totals?.shuffleWriteBytes, size),
    Spill: orNothing(totals?.spilledBytes, size),
    ...(totals &&
      totals.calls + totals.memoHits > 0 && { Calls: count(totals.calls), 'Memo Hits': count(totals.memoHits) }),
  };
}

function TaskMeter({ work: { succeededTasks, numTasks, failedTasks, status } }: { work: Work }) {
  return (
    <Meter part={succeededTasks} whole={numTasks} tone={status}>
      {count(succeededTasks)}/{count(numTasks)}
      {failedTasks > 0 && <small class="failed"> {count(failedTasks)} failed</small>}
    </Meter>
  );
}
