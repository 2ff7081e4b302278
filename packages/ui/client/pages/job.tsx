import type { JobDetails, StageSummary } from '../../src/api/types.js';
import { Card, Failure, Figures, Heading, Missing, Status } from '../parts/layout.js';
import { Lineage } from '../parts/lineage.js';
import { Table } from '../parts/table.js';
import { workColumns, workFigures } from '../parts/work-columns.js';
import { useApi } from '../use-api.js';

const COLUMNS = workColumns<StageSummary>('Stage', 'stages');

const isOver = (job: JobDetails): boolean => job.status !== 'running' && job.runningTasks === 0;

export function JobPage({ id }: { id: string }) {
  const { data: job } = useApi(`jobs/${id}`, isOver);
  if (job === undefined) return null;
  if (job === null) return <Missing title={`Job ${id}`}>It has not started, or is too old to be remembered.</Missing>;
  return (
    <>
      <Heading kind={`Job ${job.id}`} title={job.name}>
        <Status of={job.status} />
      </Heading>
      <Failure error={job.error} />
      <Figures of={workFigures(job)} />
      {job.lineage.length > 0 && <Lineage nodes={job.lineage} />}
      {job.stages.length > 0 && (
        <Card title="Stages">
          <Table rows={job.stages} columns={COLUMNS} keyOf={(stage) => stage.id} />
        </Card>
      )}
    </>
  );
}
