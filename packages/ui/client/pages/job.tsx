import type { JobDetails, JobSummary, StageSummary } from '../../src/api/types.js';
import { answerTo } from '../api/answers.js';
import { NOT_FETCHED, useItem } from '../api/use-item.js';
import { Card, Failure, Figures, Heading, Missing, Status } from '../parts/layout.js';
import { Lineage } from '../parts/lineage.js';
import { ReuseTable } from '../parts/reuse-table.js';
import { Table } from '../parts/table.js';
import { workColumns, workFigures } from '../parts/work-columns.js';

const COLUMNS = workColumns<StageSummary>('Stage', 'stages');

export function JobPage({ id }: { id: string }) {
  const { item: job, details } = useItem<JobDetails, JobSummary>('jobs', id);
  if (job === undefined) return null;
  if (job === null) return <Missing title={`Job ${id}`}>It has not started, or is too old to be remembered.</Missing>;
  const listed = (answerTo('stages')?.data ?? []) as StageSummary[];
  const stages = details?.stages ?? listed.filter(({ jobId }) => jobId === job.id);
  return (
    <>
      <Heading kind={`Job ${job.id}`} title={job.name}>
        <Status of={job.status} />
      </Heading>
      <Failure of={job} />
      <Figures of={workFigures(job)} />
      {stages.length > 0 && (
        <Card title="Stages">
          <Table name="stages" rows={stages} columns={COLUMNS} keyOf={(stage) => stage.id} />
        </Card>
      )}
      {!details && <Missing title="Reuse and lineage">{NOT_FETCHED}</Missing>}
      {details && <ReuseTable title="Reuse" states={details.reuse} />}
      {details && details.lineage.length > 0 && <Lineage nodes={details.lineage} />}
    </>
  );
}
