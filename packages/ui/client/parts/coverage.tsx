import type { JobSummary } from '../../src/api/types.js';
import { useApi } from '../api/answers.js';
import { count } from '../format.js';

/** Says so if the oldest jobs have left the history. */
export function Coverage() {
  const jobs = useApi<JobSummary[]>('jobs') ?? [];
  // Jobs are numbered from 0.
  const seen = (jobs.at(-1)?.id ?? -1) + 1;
  if (jobs.length === seen) return null;
  return (
    <span class="muted">
      These figures cover only the last {count(jobs.length)} jobs, of {count(seen)}.
    </span>
  );
}
