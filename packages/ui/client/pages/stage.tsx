import type { TaskInfo } from '@afterglow/core';
import type { StageDetails } from '../../src/api/types.js';
import { count, counted, duration, size } from '../format.js';
import { Card, Failure, Figures, Heading, Missing, Status } from '../parts/layout.js';
import { type Column, figure, Table } from '../parts/table.js';
import { Timeline } from '../parts/timeline.js';
import { metricColumns, workFigures } from '../parts/work-columns.js';
import { useApi } from '../use-api.js';

const ATTEMPT: Column<TaskInfo>[] = [
  { title: 'Partition', value: ({ partition }) => partition },
  { title: 'Attempt', value: ({ attempt }) => attempt },
  { title: 'Executor', value: ({ executorId }) => executorId },
];
const TASK_COLUMNS: Column<TaskInfo>[] = [
  ...ATTEMPT,
  { title: 'Status', value: ({ status }) => status, show: ({ status }) => <Status of={status} /> },
  figure('Duration', ({ durationMs }) => durationMs, duration),
  ...metricColumns<TaskInfo>((task) => task),
];
const CALL_COLUMNS: Column<TaskInfo>[] = [
  figure('Calls', ({ calls }) => calls),
  figure('Memo Hits', ({ memoHits }) => memoHits),
  figure('Retries', ({ callRetries }) => callRetries),
  figure('Failed Calls', ({ callFailures }) => callFailures),
];
const FAILURE_COLUMNS: Column<TaskInfo>[] = [
  ...ATTEMPT,
  { title: 'Error', kind: 'name', value: ({ error = '' }) => error, show: ({ error }) => <pre>{error}</pre> },
];
const SPREADS = [
  ['durationMs', 'Duration', duration],
  ['inputBytes', 'Input Size', size],
  ['inputRecords', 'Input Records', count],
  ['shuffleReadBytes', 'Shuffle Read', size],
  ['shuffleWriteBytes', 'Shuffle Write', size],
  ['spilledBytes', 'Spill', size],
] as const;

const isOver = (stage: StageDetails): boolean => stage.status !== 'running' && stage.runningTasks === 0;
const keyOf = ({ partition, attempt, startedAt }: TaskInfo): string => `${partition}/${attempt}/${startedAt}`;

export function StagePage({ id }: { id: string }) {
  const { data: stage } = useApi(`stages/${id}`, isOver);
  if (stage === undefined) return null;
  if (stage === null)
    return <Missing title={`Stage ${id}`}>It has not started, or is too old to be remembered.</Missing>;
  const { tasks, quartiles } = stage;
  const failed = tasks.filter(({ status }) => status === 'failed');
  const makesCalls = tasks.some(({ calls, memoHits }) => calls + memoHits > 0);
  return (
    <>
      <Heading kind={`Stage ${stage.id}`} title={stage.name}>
        <Status of={stage.status} />
        <a href={`#/jobs/${stage.jobId}`}>Job {stage.jobId}</a>
      </Heading>
      <Failure error={stage.error} />
      <Figures of={workFigures(stage)} />
      {tasks.length === 0 ? <Missing title="Tasks">{whyNoTasks(stage)}</Missing> : <Timeline tasks={tasks} />}
      {quartiles && <Spread quartiles={quartiles} tasks={stage.succeededTasks} />}
      {failed.length > 0 && (
        <Card title="Failed attempts">
          <Table rows={failed} columns={FAILURE_COLUMNS} keyOf={keyOf} />
        </Card>
      )}
      {tasks.length > 0 && (
        <Card title="Tasks">
          <Table rows={tasks} columns={makesCalls ? [...TASK_COLUMNS, ...CALL_COLUMNS] : TASK_COLUMNS} keyOf={keyOf} />
        </Card>
      )}
    </>
  );
}

function whyNoTasks({ status, totals }: StageDetails): string {
  if (status === 'skipped') return 'This stage was skipped: its output was already there, or was not needed.';
  if (status === 'running') return 'Its tasks are waiting for an executor.';
  return totals ? 'No tasks are on record.' : 'Its tasks are too old to be remembered.';
}

function Spread({ quartiles, tasks }: { quartiles: NonNullable<StageDetails['quartiles']>; tasks: number }) {
  return (
    <Card title="Spread" aside={<small class="muted">Over {counted(tasks, 'finished task')}</small>}>
      <div class="scrolls">
        <table>
          <thead>
            <tr>
              <th scope="col">Metric</th>
              {['Min', '25th percentile', 'Median', '75th percentile', 'Max'].map((title) => (
                <th key={title} scope="col" class="figure">
                  {title}
                </th>
              ))}
              <th scope="col">From 0 to max</th>
            </tr>
          </thead>
          <tbody>
            {SPREADS.filter(([metric]) => quartiles[metric][4] > 0).map(([metric, title, format]) => (
              <tr key={metric}>
                <th scope="row">{title}</th>
                {quartiles[metric].map((value, rank) => (
                  <td key={rank} class="figure">
                    {format(value)}
                  </td>
                ))}
                <td>
                  <BoxPlot values={quartiles[metric]} />
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </Card>
  );
}

function BoxPlot({ values }: { values: number[] }) {
  const [min, lower, median, upper, max] = values.map((value) => 2 + (236 * value) / values[4]);
  return (
    <svg class="box-plot" width="240" height="16" aria-hidden="true">
      <path class="whiskers" d={`M${min} 4v8m0 -4H${max}m0 -4v8`} />
      <rect x={lower} y="2" width={upper - lower} height="12" rx="2" />
      <path class="median" d={`M${median} 0v16`} />
    </svg>
  );
}
