import type { JobSummary } from '../../src/api/types.js';
import { count } from '../format.js';
import { Card, Empty, Figures, Heading } from '../parts/layout.js';
import { Table } from '../parts/table.js';
import { workColumns } from '../parts/work-columns.js';
import { useApi } from '../use-api.js';

const COLUMNS = workColumns<JobSummary>('Job', 'jobs', {
  title: 'Stages',
  value: ({ numStages }) => numStages,
  show: ({ numStages, skippedStages }) => (
    <>
      {numStages}
      {skippedStages > 0 && <small class="muted"> +{skippedStages} skipped</small>}
    </>
  ),
});

export function JobsPage() {
  const { data: jobs } = useApi<JobSummary[]>('jobs');
  if (!jobs) return null;
  const having = (status: string): string => count(jobs.filter((job) => job.status === status).length);
  return (
    <>
      <Heading title="Jobs" />
      <Figures
        of={{
          Running: having('running'),
          Succeeded: having('succeeded'),
          Failed: having('failed'),
          Cancelled: having('cancelled'),
        }}
      />
      <Card title="Recent jobs">
        {jobs.length === 0 ? (
          <Empty>
            No job has run yet. An action, such as <code>count()</code>, starts one.
          </Empty>
        ) : (
          <Table rows={jobs} columns={COLUMNS} keyOf={({ id }) => id} newestFirst />
        )}
      </Card>
    </>
  );
}
