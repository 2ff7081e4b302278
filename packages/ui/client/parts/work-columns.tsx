// The columns and figures that jobs, stages and tasks have in common.
import type { JobSummary, StageSummary, Totals } from '../../src/api/types.js';
import { clock, count, counted, duration, NOTHING, orNothing, size } from '../format.js';
import { Meter, Status } from './layout.js';
import { type Column, figure } from './table.js';

type Work = JobSummary | StageSummary;

/** A range or an array has records, but no size. */
function amount(bytes: number, records: number): string {
  return bytes || records ? `${orNothing(bytes, size)} / ${count(records)}` : NOTHING;
}

function reused({ reuseHits, memoHits }: Totals): string {
  const parts = [reuseHits && counted(reuseHits, 'partition'), memoHits && counted(memoHits, 'record')];
  return parts.filter(Boolean).join(', ') || NOTHING;
}

export function metricColumns<Row>(totalsOf: (row: Row) => Totals): Column<Row>[] {
  const metric = (name: keyof Totals) => (row: Row) => totalsOf(row)[name];
  const sizeAndRecords = (title: string, bytes: (row: Row) => number, records: (row: Row) => number): Column<Row> => ({
    ...figure(title, bytes),
    tieBreak: records,
    show: (row) => amount(bytes(row), records(row)),
  });
  return [
    sizeAndRecords('Input Size / Records', metric('inputBytes'), metric('inputRecords')),
    figure('Cache Hits', metric('cacheHits')),
    sizeAndRecords('Shuffle Read', metric('shuffleReadBytes'), metric('shuffleReadRecords')),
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
      show: ({ id, name, errorSite }) => (
        <>
          <a href={`#/${path}/${id}`}>{name}</a>
          {errorSite && <small class="failed below"> failed at {errorSite}</small>}
        </>
      ),
    },
    { title: 'Status', value: ({ status }) => status, show: ({ status }) => <Status of={status} /> },
    { title: 'Started', value: ({ startedAt }) => startedAt, show: ({ startedAt }) => clock(startedAt) },
    figure('Duration', ({ durationMs }) => durationMs, duration),
    ...extra,
    { title: 'Tasks', value: ({ numTasks }) => numTasks, show: (work) => <TaskMeter work={work} /> },
    {
      ...figure('Reused', ({ totals }) => totals.reuseHits),
      tieBreak: ({ totals }) => totals.memoHits,
      show: ({ totals }) => reused(totals),
    },
    ...metricColumns<Row>(({ totals }) => totals),
  ];
}

/** How many are running, or were when their run died, and how many have each of these endings. */
export function countsByStatus(all: Work[], ...endings: Work['status'][]): Record<string, string> {
  const having = (wanted: string): number => all.filter(({ status }) => status === wanted).length;
  const statuses = [having('unfinished') > 0 ? 'unfinished' : 'running', ...endings];
  return Object.fromEntries(statuses.map((each) => [each[0].toUpperCase() + each.slice(1), count(having(each))]));
}

/** For a table's search. */
export function failureText({ error, errorSite }: Pick<Work, 'error' | 'errorSite'>): string | undefined {
  return error && `${error} ${errorSite ?? ''}`;
}

export function workFigures({ durationMs, succeededTasks, numTasks, totals }: Work): Record<string, string> {
  return {
    Duration: orNothing(durationMs, duration),
    Tasks: `${count(succeededTasks)} / ${count(numTasks)}`,
    'Input Size / Records': amount(totals.inputBytes, totals.inputRecords),
    'Cache Hits': orNothing(totals.cacheHits, count),
    'Shuffle Read / Records': amount(totals.shuffleReadBytes, totals.shuffleReadRecords),
    'Shuffle Write': orNothing(totals.shuffleWriteBytes, size),
    Spill: orNothing(totals.spilledBytes, size),
    ...(totals.calls + totals.memoHits > 0 && { Calls: count(totals.calls), 'Memo Hits': count(totals.memoHits) }),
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
