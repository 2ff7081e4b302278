import type { StageSummary } from '../../src/api/types.js';
import { count } from '../format.js';
import { Card, Empty, Figures, Heading } from '../parts/layout.js';
import { Table } from '../parts/table.js';
import { workColumns } from '../parts/work-columns.js';
import { useApi } from '../use-api.js';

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
  const { data: stages } = useApi<StageSummary[]>('stages');
  if (!stages) return null;
  const having = (status: string): string => count(stages.filter((stage) => stage.status === status).length);
  return (
    <>
      <Heading title="Stages" />
      <Figures
        of={{
          Running: having('running'),
          Succeeded: having('succeeded'),
          Skipped: having('skipped'),
          Failed: having('failed'),
        }}
      />
      <Card title="Recent stages">
        {stages.length === 0 ? (
          <Empty>No stage has run yet. A job has one stage, and one more for each shuffle.</Empty>
        ) : (
          <Table rows={stages} columns={COLUMNS} keyOf={({ id }) => id} newestFirst />
        )}
      </Card>
    </>
  );
}
