import type { JobSummary, LoggedWarning } from '../../src/api/types.js';
import { useApi } from '../api/answers.js';
import { clock } from '../format.js';
import { Coverage } from '../parts/coverage.js';
import { Card, Empty, Figures, Heading } from '../parts/layout.js';
import { type Column, Table } from '../parts/table.js';
import { countsByStatus, failureText, workColumns } from '../parts/work-columns.js';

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

const WARNING_COLUMNS: Column<LoggedWarning>[] = [
  { title: 'Time', value: ({ at }) => at, show: ({ at }) => clock(at) },
  { title: 'Code', value: ({ code }) => code, show: ({ code }) => <code>{code}</code> },
  { title: 'Message', kind: 'name', value: ({ message }) => message },
];

export function JobsPage() {
  const jobs = useApi<JobSummary[]>('jobs');
  if (!jobs) return null;
  return (
    <>
      <Heading title="Jobs">
        <Coverage />
      </Heading>
      <Figures of={countsByStatus(jobs, 'succeeded', 'failed', 'cancelled')} />
      <Card title="Recent jobs">
        {jobs.length === 0 ? (
          <Empty>
            No job has run yet. An action, such as <code>count()</code>, starts one.
          </Empty>
        ) : (
          <Table name="jobs" moreText={failureText} rows={jobs} columns={COLUMNS} keyOf={({ id }) => id} newestFirst />
        )}
      </Card>
      <Warnings />
    </>
  );
}

function Warnings() {
  const warnings = useApi<LoggedWarning[]>('warnings');
  if (!warnings?.length) return null;
  return (
    <Card title="Recent warnings">
      <Table name="warnings" rows={warnings} columns={WARNING_COLUMNS} stacks keyOf={({ at }) => at} newestFirst />
    </Card>
  );
}
