import type { Batch } from '../../codec/block-codec.js';
import type { PartitionOperators } from '../../operators/partition.js';
import type { StepOperator } from '../../protocol/stage.js';
import { finishFills } from '../filling.js';
import { allRecords, batchesOf, recordsOf } from '../record-streams.js';
import type { AccumulatorTotals } from '../resources.js';
import { runCalls } from './calls.js';
import type { Runners, StepRun } from './runner.js';

export const PARTITION_RUNNERS: Runners<keyof PartitionOperators> = {
  identity: (_, { input }) => input(),
  async *glom(_, { input }) {
    yield [await allRecords(input())];
  },
  mapPartitions,
  mapPartitionsWithIndex: mapPartitions,
  mapAsync: runCalls,
  mapBatches: runCalls,
};

async function* mapPartitions(
  { kind, code }: StepOperator<'mapPartitions' | 'mapPartitionsWithIndex'>,
  { task, step, partition, input }: StepRun,
): AsyncGenerator<Batch> {
  const totals: AccumulatorTotals = new Map();
  const fn = await task.services.resources.revive<(...values: unknown[]) => unknown>(code, totals);
  const records = recordsOf(task, input());
  const call = (): unknown => (kind === 'mapPartitions' ? fn(records) : fn(partition, records));
  yield* batchesOf(task, step, kind, call, records.return);
  await finishFills(task, 'abandoned');
  task.reportAccumulated(totals, step, partition);
}
