import type { ExecutorDetails } from '@afterglow/core';
import type { LostExecutor } from '../../src/api/types.js';
import { useApi, useRun } from '../api/answers.js';
import { clock, count, duration, size, sum } from '../format.js';
import { Card, Empty, Figures, Heading, Meter } from '../parts/layout.js';
import { type Column, figure, Table } from '../parts/table.js';

const idOf = (executor: ExecutorDetails): string => executor.blockManagerId.executorId;

const IDENTITY: Column<ExecutorDetails>[] = [
  { title: 'Executor', value: idOf },
  { title: 'Host', value: ({ host }) => host },
];
const WORK: Column<ExecutorDetails>[] = [
  figure('Completed', ({ completedTasks }) => completedTasks),
  figure('Failed', ({ failedTasks }) => failedTasks),
  figure('Task Time', ({ taskTimeMs }) => taskTimeMs, duration),
];
const COLUMNS: Column<ExecutorDetails>[] = [
  ...IDENTITY,
  {
    title: 'Memory Used / Budget',
    value: ({ memUsed }) => memUsed,
    show: ({ memUsed, maxMem }) => (
      <Meter part={memUsed} whole={maxMem} tone="memory wide">
        {size(memUsed)} / {size(maxMem)}
      </Meter>
    ),
  },
  figure('Disk Used', ({ diskUsed }) => diskUsed, size),
  figure('Active Tasks', ({ activeTasks }) => activeTasks),
  ...WORK,
];
const LOST_COLUMNS: Column<LostExecutor>[] = [
  ...IDENTITY,
  { title: 'Lost', value: ({ lostAt }) => lostAt, show: ({ lostAt }) => clock(lostAt) },
  { title: 'Reason', kind: 'name', value: ({ reason }) => reason },
  ...WORK,
];

export function ExecutorsPage() {
  const executors = useApi<ExecutorDetails[]>('executors');
  const lost = useApi<LostExecutor[]>('lost-executors') ?? [];
  const { completedTasks, log } = useRun();
  if (!executors) return null;
  const total = (field: 'memUsed' | 'maxMem' | 'diskUsed' | 'activeTasks'): number =>
    sum(executors, (executor) => executor[field]);
  return (
    <>
      <Heading title="Executors" />
      <Figures
        of={{
          Executors: count(executors.length),
          ...(lost.length > 0 && { Lost: count(lost.length) }),
          'Memory Used / Budget': `${size(total('memUsed'))} / ${size(total('maxMem'))}`,
          'Disk Used': size(total('diskUsed')),
          'Active Tasks': count(total('activeTasks')),
          'Completed Tasks': count(completedTasks),
        }}
      />
      <Card
        title={log?.isRunning === false ? 'Executors at the end' : 'Live executors'}
        aside={<small class="muted">Memory and disk include shuffle output</small>}
      >
        {executors.length === 0 ? (
          <Empty>No executor is connected.</Empty>
        ) : (
          <Table name="executors" rows={executors} columns={COLUMNS} keyOf={idOf} />
        )}
      </Card>
      {lost.length > 0 && (
        <Card title="Lost executors">
          <Table name="lost executors" rows={lost} columns={LOST_COLUMNS} stacks keyOf={idOf} />
        </Card>
      )}
    </>
  );
}
