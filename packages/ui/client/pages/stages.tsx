import type { StageSummary } from '../../src/api/types.js';
import { useApi } from '../api/answers.js';
import { Coverage } from '../parts/coverage.js';
import { Card, Empty, Figures, Heading } from '../parts/layout.js';
import { Table } from '../parts/table.js';
import { countsByStatus, failureText, workColumns } from '../parts/work-columns.js';

const COLUMNS = workColumns<StageSummary>('Stage', 'stages', {
  title: 'Job',
  value: ({ jobId }) => jobId,
  show: ({ jobId }) => (
    <a href={`#/jobs/${jobId}`} aria-label={`Job ${jobId}`}>
      {jobId}
    </a>
  ),
});

export function StagesPage() {
  const stages = useApi<StageSummary[]>('stages');
  if (!stages) return null;
  return (
    <>
      <Heading title="Stages">
        <Coverage />
      </Heading>
      <Figures of={countsByStatus(stages, 'succeeded', 'skipped', 'failed')} />
      <Card title="Recent stages">
        {stages.length === 0 ? (
          <Empty>No stage has run yet. A job has one stage, and one more for each shuffle.</Empty>
        ) : (
          <Table
            name="stages"
            moreText={failureText}
            rows={stages}
            columns={COLUMNS}
            keyOf={({ id }) => id}
            newestFirst
          />
        )}
      </Card>
    </>
  );
}
