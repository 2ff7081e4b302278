import type { JobDetails, StageDetails, StageSummary, Task } from '../../src/api/types.js';
import { useApi } from '../api/answers.js';
import { NOT_FETCHED, useItem } from '../api/use-item.js';
import { count, duration, NOTHING } from '../format.js';
import { Card, ErrorText, Failure, Figures, Heading, Missing, Status } from '../parts/layout.js';
import { ReuseTable } from '../parts/reuse-table.js';
import { Spread } from '../parts/spread.js';
import { type Column, figure, Table } from '../parts/table.js';
import { OUTCOMES, outcomeOf, Timeline } from '../parts/timeline.js';
import { failureText, metricColumns, workFigures } from '../parts/work-columns.js';

const ATTEMPT: Column<Task>[] = [
  { title: 'Partition', value: ({ partition }) => partition },
  { title: 'Attempt', value: ({ attempt }) => attempt },
  { title: 'Executor', value: ({ executorId }) => executorId },
];
const TASK_COLUMNS: Column<Task>[] = [
  ...ATTEMPT,
  { title: 'Status', value: ({ status }) => status, show: ({ status }) => <Status of={status} /> },
  { title: 'Work', value: (task) => (task.status === 'succeeded' ? OUTCOMES[outcomeOf(task)] : NOTHING) },
  figure('Duration', ({ durationMs }) => durationMs, duration),
  ...metricColumns<Task>((task) => task),
];
const COLUMNS_WITH_CALLS: Column<Task>[] = [
  ...TASK_COLUMNS,
  figure('Calls', ({ calls }) => calls),
  figure('Memo Hits', ({ memoHits }) => memoHits),
  figure('Retries', ({ callRetries }) => callRetries),
  figure('Failed Calls', ({ callFailures }) => callFailures),
];
const FAILURE_COLUMNS: Column<Task>[] = [
  ...ATTEMPT,
  { title: 'Error', kind: 'name', value: ({ error = '' }) => error, show: (task) => <ErrorText of={task} /> },
];
const SOURCES = { cache: 'Its cache', checkpoint: 'Its checkpoint', files: 'Its files' };
const READ_COLUMNS: Column<StageSummary['reads'][number]>[] = [
  { title: 'RDD', value: ({ rddId }) => rddId },
  { title: 'Name', kind: 'name', value: ({ name }) => name },
  { title: 'From', value: ({ from }) => SOURCES[from] },
  { title: 'Fields', kind: 'name', value: ({ fields }) => fields },
];

const keyOf = ({ partition, attempt, startedAt }: Task): string => `${partition}/${attempt}/${startedAt}`;

export function StagePage({ id }: { id: string }) {
  const { item: stage, details } = useItem<StageDetails, StageSummary>('stages', id);
  if (stage === undefined) return null;
  if (stage === null)
    return <Missing title={`Stage ${id}`}>It has not started, or is too old to be remembered.</Missing>;
  const { tasks = [], quartiles } = details ?? {};
  const failed = tasks.filter(({ status }) => status === 'failed');
  const reused = tasks.filter((task) => outcomeOf(task) === 'reused').length;
  const makesCalls = tasks.some(({ calls, memoHits }) => calls + memoHits > 0);
  const { Duration, Tasks, ...amounts } = workFigures(stage);
  return (
    <>
      <Heading kind={`Stage ${stage.id}`} title={stage.name}>
        <Status of={stage.status} />
        <a href={`#/jobs/${stage.jobId}`}>Job {stage.jobId}</a>
      </Heading>
      <Failure of={stage} />
      <Figures
        of={{
          Duration,
          Tasks,
          ...(reused > 0 && { Reused: `${count(reused)} of ${count(stage.numTasks)}` }),
          ...amounts,
        }}
      />
      {tasks.length > 0 && <Timeline tasks={tasks} />}
      {tasks.length === 0 && <Missing title="Tasks">{details ? whyNoTasks(stage) : NOT_FETCHED}</Missing>}
      <StageReuse stage={stage} />
      {stage.reads.length > 0 && (
        <Card title="Fields read">
          <Table
            name="inputs"
            rows={stage.reads}
            columns={READ_COLUMNS}
            keyOf={({ rddId, from }) => from + rddId}
            stacks
          />
        </Card>
      )}
      {quartiles && <Spread quartiles={quartiles} tasks={stage.succeededTasks} />}
      {failed.length > 0 && (
        <Card title="Failed attempts">
          <Table name="failures" rows={failed} columns={FAILURE_COLUMNS} keyOf={keyOf} moreText={failureText} stacks />
        </Card>
      )}
      {tasks.length > 0 && (
        <Card title="Tasks">
          <Table name="tasks" rows={tasks} columns={makesCalls ? COLUMNS_WITH_CALLS : TASK_COLUMNS} keyOf={keyOf} />
        </Card>
      )}
    </>
  );
}

/** A stage may also be skipped for a checkpoint after it, or read what an incremental one has kept. */
function StageReuse({ stage: { jobId, rddIds, status, totals } }: { stage: StageSummary }) {
  const ofJob = useApi<JobDetails>(`jobs/${jobId}`)?.reuse ?? [];
  const own = ofJob.filter(({ rddId }) => rddIds.includes(rddId));
  const dependsOnLater = status === 'skipped' || totals.reuseHits + totals.reuseMisses > 0;
  return <ReuseTable title="Reuse" states={own.length === 0 && dependsOnLater ? ofJob : own} />;
}

function whyNoTasks({ status, succeededTasks, failedTasks }: StageSummary): string {
  if (status === 'skipped') return 'This stage was skipped: its output was already there, or was not needed.';
  if (status === 'running') return 'Its tasks are waiting for an executor.';
  return succeededTasks + failedTasks === 0 ? 'No tasks are on record.' : 'Its tasks are too old to be remembered.';
}
