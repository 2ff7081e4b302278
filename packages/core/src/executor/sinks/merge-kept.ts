import type { Merged, Sink } from '../../protocol/sinks.js';
import type { Step } from '../../protocol/stage.js';
import { StateTable } from '../../shuffle/external-aggregate.js';
import type { Task } from '../task.js';
import { OutputKeeper, readKeptOutput } from './kept-output.js';

/** Outputs that are still this large together have few keys in common, and gain little. */
const MAX_TABLE_BYTES = 64 * 1024 * 1024;

/** Merges kept map outputs as reducers would. That only saves later runs time, so it gives up on any error. */
export async function mergeKept(task: Task, step: Step, sink: Sink<'merge'>): Promise<Merged> {
  const table = await mergedTable(task, sink).catch(() => undefined);
  const receipt = table && (await keep(task, step, sink, table).catch(() => undefined));
  return { kind: 'merged', receipt };
}

async function mergedTable(task: Task, { combining, keeping }: Sink<'merge'>): Promise<StateTable | undefined> {
  // What it adds to accumulators is dropped, since the reducers do the same merging.
  const { mergeStates } = await task.services.resources.combiner(combining, new Map());
  const table = new StateTable({ create: (state) => state, merge: (a, b) => mergeStates(a, b), keepsValues: false });
  for (const receipt of keeping.partitions.filter((each) => typeof each === 'object')) {
    for await (const pairs of readKeptOutput(task, keeping, receipt)) {
      table.add({ keys: pairs.map(([key]) => key), values: pairs.map(([, state]) => state), side: 0 }, 0);
      if (table.size() > MAX_TABLE_BYTES) return undefined;
    }
  }
  return table;
}

async function keep(task: Task, step: Step, { keeping }: Sink<'merge'>, table: StateTable): Promise<Merged['receipt']> {
  const keeper = await OutputKeeper.open(task, step, { ...keeping, mayHoldFallback: false });
  for (const [, keys, states] of table.tables()) {
    for (const [index, key] of keys.entries()) keeper.add(key, states[index]);
    await keeper.store();
  }
  await keeper.finish();
  return keeper.receipt;
}
