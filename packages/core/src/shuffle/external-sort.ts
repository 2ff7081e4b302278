import { BATCH_SIZE, type Table } from '../codec/block-codec.js';
import { compareKeys } from '../keys/compare.js';
import { sortOrder } from '../keys/sort-order.js';
import { PairSizeSampler } from '../memory/pair-size-sampler.js';
import { mergeRuns } from './merge.js';
import type { SpillFile, Workspace } from './spill-file.js';

/** For each row: the headers of its decoded strings, and its place in the sort. */
const ROW_OVERHEAD = 48;

/** Sorts tables of keys and values. The sort is stable, so the result is the same whether or not it spills. */
export async function* externalSort(
  input: AsyncIterable<Table>,
  ascending: boolean,
  workspace: Workspace,
): AsyncGenerator<Table> {
  const memory = workspace.newMemory();
  const runs: SpillFile[] = [];
  const sampler = new PairSizeSampler();
  let keys: unknown[] = [];
  let values: unknown[] = [];

  const spill = async (): Promise<void> => {
    const run = workspace.newSpillFile();
    for (const table of inOrder(keys, values, ascending)) await run.append(table);
    await run.flush();
    runs.push(run);
    keys = [];
    values = [];
    sampler.bytes = 0;
    memory.release();
  };

  for await (const table of input) {
    for (let i = 0; i < table[0].length; i++) {
      keys.push(table[0][i]);
      values.push(table[1][i]);
    }
    sampler.addAll(table[0], table[1]);
    if (!(await memory.allows(sampler.bytes + keys.length * ROW_OVERHEAD))) await spill();
  }
  if (runs.length === 0) yield* inOrder(keys, values, ascending);
  else {
    await spill();
    yield* mergeRuns(runs, ascending ? compareKeys : (a, b) => compareKeys(b, a), workspace);
  }
  memory.release();
}

function* inOrder(keys: unknown[], values: unknown[], ascending: boolean): Generator<Table> {
  const order = sortOrder(keys, ascending);
  for (let at = 0; at < order.length; at += BATCH_SIZE) {
    const count = Math.min(BATCH_SIZE, order.length - at);
    const table = [new Array<unknown>(count), new Array<unknown>(count)];
    for (let i = 0; i < count; i++) {
      table[0][i] = keys[order[at + i]];
      table[1][i] = values[order[at + i]];
    }
    yield table;
  }
}
