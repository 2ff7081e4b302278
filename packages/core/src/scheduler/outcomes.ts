// How the end of a task, a stage or a job is put to the monitor and to the user.
import { mapStack } from '../closures/source-maps.js';
import type { TaskOutcome } from '../protocol/messages.js';
import { AfterglowError, hasCode } from '../support/errors.js';

export function statusOf(error: unknown): 'cancelled' | 'failed' {
  return hasCode(error, 'CANCELLED', 'CONTEXT_STOPPED') ? 'cancelled' : 'failed';
}

export function summaryOf(outcome: TaskOutcome | AfterglowError): Pick<Partial<TaskOutcome>, 'metrics' | 'timings'> & {
  status: 'succeeded' | 'failed' | 'cancelled';
  error?: string;
} {
  if (outcome instanceof AfterglowError) return { status: 'failed', error: outcome.message };
  const { metrics, timings } = outcome;
  if (outcome.status === 'interrupted') return { status: 'failed', error: outcome.reason, metrics, timings };
  return {
    status: outcome.status,
    error: outcome.status === 'failed' ? outcome.error.message : undefined,
    metrics,
    timings,
  };
}

export function withMappedStack(error: AfterglowError): AfterglowError {
  const seen = new Set<unknown>();
  for (let cause = error.cause; cause instanceof Error && !seen.has(cause); cause = cause.cause) {
    seen.add(cause);
    if (typeof cause.stack === 'string') cause.stack = mapStack(cause.stack);
  }
  return error;
}
