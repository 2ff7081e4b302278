// The reducing side of the operators that regroup records.
import type { Batch, Batches, Table } from '../../codec/block-codec.js';
import { joinTuples } from '../../codec/shapes.js';
import { cutBySize, Meter } from '../../memory/meter.js';
import type { Combining, ShuffleOperators } from '../../operators/shuffle.js';
import { copyIfSame } from '../../shuffle/combiner.js';
import { type Aggregator, externalAggregate, type Pairs } from '../../shuffle/external-aggregate.js';
import { externalSort } from '../../shuffle/external-sort.js';
import { hasCode, messageOf } from '../../support/errors.js';
import { refuseNonPair, refusePromise } from '../record-errors.js';
import type { AccumulatorTotals } from '../resources.js';
import { fetchShuffle } from './fetch-shuffle.js';
import type { Runners, StepRun } from './runner.js';

const GROUP: Aggregator<Batch> = {
  create: (value) => [value],
  merge(group, value) {
    group.push(value);
    return group;
  },
  keepsValues: true,
};

const COGROUP: Aggregator<Batch[]> = {
  create: (value, side) => (side === 0 ? [[value], []] : [[], [value]]),
  merge(groups, value, side) {
    groups[side].push(value);
    return groups;
  },
  keepsValues: true,
};

export const SHUFFLE_RUNNERS: Runners<keyof ShuffleOperators> = {
  partitionBy: (_, run) => reduceSide(run, () => tablesOf(run, 0), pairsOf),
  repartition: (_, run) =>
    reduceSide(
      run,
      () => tablesOf(run, 0),
      (_keys, values) => values,
    ),
  groupByKey: (_, run) => reduceSide(run, () => externalAggregate(rowsOf(run), GROUP, run.task), pairsOf),
  cogroup: (_, run) => cogroup(rowsOf(run), run),
  sortByKey: ({ ascending }, run) =>
    reduceSide(run, () => externalSort(tablesOf(run, 0), ascending, run.task), pairsOf),
  combineByKey: (operator, run) =>
    reduceSide(
      run,
      async (totals) => externalAggregate(rowsOf(run), await aggregatorFor(operator, run, totals), run.task),
      (keys, states) =>
        states[0] instanceof Promise ? refusePromise(states[0], 'reduceByKey') : pairsOf(keys, states),
    ),
};

export function cogroup(rows: AsyncIterable<Pairs>, run: StepRun): Batches {
  return reduceSide(run, () => externalAggregate(rows, COGROUP, run.task), pairsOf);
}

/** The error to throw for one that arose while a step regrouped its records. */
export function failureIn({ task, step }: StepRun, error: unknown): Error {
  return hasCode(error, 'BLOCK_DAMAGED') ? task.interrupt(messageOf(error)) : task.blame(step, error);
}

/** `regroup` gives tables that end in a column of keys and one of values, and `recordsOf` makes a batch of those. */
async function* reduceSide(
  run: StepRun,
  regroup: (totals: AccumulatorTotals) => AsyncIterable<Table> | Promise<AsyncIterable<Table>>,
  recordsOf: (keys: unknown[], values: unknown[]) => Batch,
): AsyncGenerator<Batch> {
  const { task, step, partition } = run;
  const totals: AccumulatorTotals = new Map();
  const meter = new Meter();
  try {
    for await (const table of await regroup(totals)) {
      for (const [keys, values] of cutBySize(table.slice(-2), meter)) yield recordsOf(keys, values);
      if (task.isPauseDue()) await task.pause();
    }
  } catch (error) {
    throw failureIn(run, error);
  }
  task.reportAccumulated(totals, step, partition);
}

function pairsOf(keys: unknown[], values: unknown[]): Batch {
  return joinTuples([keys, values], keys.length);
}

/** A parent that is partitioned alike already is read in place. */
function tablesOf({ task, step, partition, input }: StepRun, side: number): AsyncIterable<Table> {
  const from = step.inputs[side];
  return 'shuffle' in from ? fetchShuffle(task, from.shuffle, partition) : pairTables(input(side));
}

export async function* rowsOf(run: StepRun): AsyncGenerator<Pairs & { side: number }> {
  for (const side of run.step.inputs.keys())
    for await (const [keys, values] of tablesOf(run, side)) yield { keys, values, side };
}

/** What comes through a shuffle was combined on the map side, so it is states, not values. */
async function aggregatorFor(
  combining: Combining,
  { task, step }: StepRun,
  totals: AccumulatorTotals,
): Promise<Aggregator> {
  const { create, mergeValue, mergeStates } = await task.services.resources.combiner(combining, totals);
  if ('shuffle' in step.inputs[0])
    return { create: (state) => state, merge: (a, b) => mergeStates(a, b), keepsValues: false };
  return { create, merge: (state, value) => copyIfSame(mergeValue(state, value), value), keepsValues: false };
}

async function* pairTables(batches: Batches): AsyncGenerator<Table> {
  for await (const batch of batches) {
    const keys = new Array<unknown>(batch.length);
    const values = new Array<unknown>(batch.length);
    for (let i = 0; i < batch.length; i++) {
      const pair = batch[i];
      if (!Array.isArray(pair) || pair.length !== 2) refuseNonPair(pair);
      keys[i] = pair[0];
      values[i] = pair[1];
    }
    yield [keys, values];
  }
}
