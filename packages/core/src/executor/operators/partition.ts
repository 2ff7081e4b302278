import type { Batch } from '../../codec/block-codec.js';
import type { PartitionOperators } from '../../operators/partition.js';
import { ignore } from '../../support/async.js';
import { runCalls } from '../calls/run-calls.js';
import { finishFills } from '../filling.js';
import { allRecords, batchesOf, recordsOf } from '../record-streams.js';
import type { AccumulatorTotals } from '../resources.js';
import type { Runners, StepRun } from './runner.js';

export const PARTITION_RUNNERS: Runners<keyof PartitionOperators> = {
  identity: (_, { input }) => input(),
  async *glom(_, { input }) {
    yield [await allRecords(input())];
  },
  mapPartitions: (operator, run) => transform(operator, run, (records, fn) => fn(records)),
  mapPartitionsWithIndex: (operator, run) => transform(operator, run, (records, fn) => fn(run.partition, records)),
  mapAsync: runCalls,
  mapBatches: runCalls,
};

type UserFunction = (...values: unknown[]) => unknown;

/**
 * Runs an operator that turns the records of a partition, one by one, into an iterable of others. `apply` also gets the
 * user's function, if the operator has one. This takes care of batches, accumulators, errors and stopping early.
 */
async function* transform(
  { kind, code }: { kind: string; code?: string },
  { task, step, partition, input }: StepRun,
  apply: (records: AsyncIterable<unknown>, fn: UserFunction) => unknown,
): AsyncGenerator<Batch> {
  const totals: AccumulatorTotals = new Map();
  const fn = code ? await task.services.resources.revive<UserFunction>(code, totals) : ignore;
  const records = recordsOf(task, input());
  yield* batchesOf(task, step, kind, () => apply(records, fn), records.return);
  await finishFills(task, 'abandoned');
  task.reportAccumulated(totals, step, partition);
}
