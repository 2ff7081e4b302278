import type { ExecutorDetails } from '@afterglow/core';
import { count, duration, size, sum } from '../format.js';
import { Card, Empty, Figures, Heading, Meter } from '../parts/layout.js';
import { type Column, figure, Table } from '../parts/table.js';
import { useApi } from '../use-api.js';

const idOf = (executor: ExecutorDetails): string => executor.blockManagerId.executorId;

const COLUMNS: Column<ExecutorDetails>[] = [
  { title: 'Executor', value: idOf },
  { title: 'Host', value: ({ host }) => host },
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
  figure('Completed', ({ completedTasks }) => completedTasks),
  figure('Failed', ({ failedTasks }) => failedTasks),
  figure('Task Time', ({ taskTimeMs }) => taskTimeMs, duration),
];

export function ExecutorsPage() {
  const { data: executors } = useApi<ExecutorDetails[]>('executors');
  if (!executors) return null;
  const total = (field: 'memUsed' | 'maxMem' | 'diskUsed' | 'activeTasks' | 'completedTasks'): number =>
    sum(executors, (executor) => executor[field]);
  return (
    <>
      <Heading title="Executors" />
      <Figures
        of={{
          Executors: count(executors.length),
          'Memory Used / Budget': `${size(total('memUsed'))} / ${size(total('maxMem'))}`,
          'Disk Used': size(total('diskUsed')),
          'Active Tasks': count(total('activeTasks')),
          'Completed Tasks': count(total('completedTasks')),
        }}
      />
      <Card title="Live executors" aside={<small class="muted">Memory and disk include shuffle output</small>}>
        {executors.length === 0 ? (
          <Empty>No executor is connected.</Empty>
        ) : (
          <Table rows={executors} columns={COLUMNS} keyOf={idOf} />
        )}
      </Card>
    </>
  );
}
