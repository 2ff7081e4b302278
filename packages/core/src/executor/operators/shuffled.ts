// The reducing side of the operators that regroup records.
import type { Batch, Batches, Table } from '../../codec/block-codec.js';
import { joinTuples } from '../../codec/shapes.js';
import { cutBySize, Meter } from '../../memory/meter.js';
import type { Combining, ShuffleOperator } from '../../protocol/operators.js';
import type { Step } from '../../protocol/stage.js';
import { combinerFor, ownState } from '../../shuffle/combiner.js';
import { type Aggregator, externalAggregate, type Rows } from '../../shuffle/external-aggregate.js';
import { externalSort } from '../../shuffle/external-sort.js';
import { hasCode, messageOf } from '../../support/errors.js';
import { refuseNonPair, refusePromise } from '../record-errors.js';
import type { Ledger } from '../resources.js';
import type { Task } from '../task.js';
import { fetchShuffle } from './fetch-shuffle.js';

const GROUP: Aggregator = {
  create: (value) => [value],
  merge(group, value) {
    (group as Batch).push(value);
    return group;
  },
  keepsValues: true,
};

const COGROUP: Aggregator = {
  create: (value, side) => (side === 0 ? [[value], []] : [[], [value]]),
  merge(groups, value, side) {
    (groups as Batch[])[side].push(value);
    return groups;
  },
  keepsValues: true,
};

/** An input that is already partitioned alike is read in place, through `openInput`. */
export async function* readShuffled(
  task: Task,
  step: Step,
  operator: ShuffleOperator,
  partition: number,
  openInput: (index: number) => Batches,
): AsyncGenerator<Batch> {
  const ledger: Ledger = new Map();
  const tablesOf = (side: number): AsyncIterable<Table> => {
    const input = step.inputs[side];
    return 'shuffle' in input ? fetchShuffle(task, input.shuffle, partition) : pairTables(openInput(side));
  };
  async function* rows(): AsyncGenerator<Rows> {
    for (const side of step.inputs.keys())
      for await (const [keys, values] of tablesOf(side)) yield { keys, values, side };
  }

  try {
    let tables: AsyncIterable<Table>;
    if (operator.kind === 'partitionBy' || operator.kind === 'repartition') tables = tablesOf(0);
    else if (operator.kind === 'sortByKey') tables = externalSort(tablesOf(0), operator.ascending, task);
    else if (operator.kind === 'combineByKey')
      tables = externalAggregate(rows(), await combining(task, step, operator, ledger), task);
    else tables = externalAggregate(rows(), operator.kind === 'cogroup' ? COGROUP : GROUP, task);

    const meter = new Meter();
    for await (const table of tables) {
      for (const [keys, values] of cutBySize(table.slice(-2), meter)) {
        if (operator.kind === 'combineByKey' && values[0] instanceof Promise) refusePromise(values[0], 'reduceByKey');
        yield operator.kind === 'repartition' ? values : joinTuples([keys, values], keys.length);
      }
      if (task.isPauseDue()) await task.pause();
    }
  } catch (error) {
    throw hasCode(error, 'BLOCK_DAMAGED') ? task.interrupt(messageOf(error)) : task.blame(step, error);
  }
  task.settle(ledger, step, partition);
}

/** What comes through a shuffle was combined on the map side, so it is states, not values. */
async function combining(task: Task, step: Step, { mode, code }: Combining, ledger: Ledger): Promise<Aggregator> {
  const { create, mergeValue, mergeStates } = combinerFor(
    mode,
    code && (await task.services.resources.revive(code, ledger)),
  );
  if ('shuffle' in step.inputs[0])
    return { create: (state) => state, merge: (a, b) => mergeStates(a, b), keepsValues: false };
  return { create, merge: (state, value) => ownState(mergeValue(state, value), value), keepsValues: false };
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
