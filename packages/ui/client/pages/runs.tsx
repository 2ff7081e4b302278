import type { ListedRun, RunSummary } from '../../src/api/types.js';
import { useApi } from '../api/answers.js';
import { clock, count, duration, NOTHING } from '../format.js';
import { Card, Empty, Heading } from '../parts/layout.js';
import { stateOf } from '../parts/run-state.js';
import { type Column, figure, Table } from '../parts/table.js';

type Run = RunSummary & { file: string };

const COLUMNS: Column<Run>[] = [
  { title: 'Started', value: ({ startedAt }) => startedAt, show: ({ startedAt }) => clock(startedAt) },
  {
    title: 'Application',
    kind: 'name',
    value: ({ appName }) => appName,
    show: ({ file, appName }) => <a href={`runs/${encodeURIComponent(file)}/`}>{appName}</a>,
  },
  {
    title: 'Status',
    value: (run) => stateOf(run)[1],
    show: (run) => <span class={`status as-written ${stateOf(run)[0]}`}>{stateOf(run)[1]}</span>,
  },
  figure('Duration', ({ startedAt, lastEventAt }) => lastEventAt - startedAt, duration),
  figure('Jobs', ({ startedJobs }) => startedJobs),
  {
    ...figure('Failed Jobs', ({ jobs }) => jobs.failed ?? 0),
    show: ({ jobs }) => (jobs.failed ? <strong class="failed">{count(jobs.failed)}</strong> : NOTHING),
  },
  { title: 'Log', value: ({ file }) => file, show: ({ file }) => <code>{file}</code> },
];

const PROBLEM_COLUMNS: Column<ListedRun & { problem: string }>[] = [
  { title: 'Log', value: ({ file }) => file },
  { title: 'Problem', kind: 'name', value: ({ problem }) => problem },
];

export function RunsPage({ folder }: { folder: string }) {
  const listed = useApi<ListedRun[]>('runs');
  if (!listed) return null;
  const runs = listed.flatMap((each) => ('summary' in each ? { ...each.summary, file: each.file } : []));
  const unreadable = listed.filter((each) => 'problem' in each);
  return (
    <>
      <Heading title="Runs">
        <span class="muted path">{folder}</span>
      </Heading>
      <Card title="Logged runs">
        {runs.length === 0 ? (
          <Empty>
            No run has left a log here. Pass this folder to <code>createContext</code> as <code>eventLog</code>.
          </Empty>
        ) : (
          <Table name="runs" rows={runs} columns={COLUMNS} keyOf={({ file }) => file} newestFirst />
        )}
      </Card>
      {unreadable.length > 0 && (
        <Card title="Logs that cannot be opened">
          <Table name="logs" rows={unreadable} columns={PROBLEM_COLUMNS} stacks keyOf={({ file }) => file} />
        </Card>
      )}
    </>
  );
}
