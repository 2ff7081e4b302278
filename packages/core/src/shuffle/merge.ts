import { BATCH_SIZE, type Table } from '../codec/block-codec.js';
import type { SpillFile, Workspace } from './spill-file.js';

const MAX_OPEN_RUNS = 32;

export type Compare = (a: unknown, b: unknown) => number;

interface Cursor {
  run: number;
  tables: AsyncIterator<Table>;
  table: Table;
  row: number;
}

/** Merges files whose rows are sorted by their first column. Equal rows keep the order of their files. */
export async function* mergeRuns(files: SpillFile[], compare: Compare, workspace: Workspace): AsyncGenerator<Table> {
  let runs = files;
  while (runs.length > MAX_OPEN_RUNS) {
    const longer: SpillFile[] = [];
    for (let at = 0; at < runs.length; at += MAX_OPEN_RUNS) {
      const file = workspace.newSpillFile();
      for await (const table of merge(runs.slice(at, at + MAX_OPEN_RUNS), compare, workspace)) await file.append(table);
      await file.flush();
      longer.push(file);
    }
    runs = longer;
  }
  yield* merge(runs, compare, workspace);
}

async function* merge(files: SpillFile[], compare: Compare, workspace: Workspace): AsyncGenerator<Table> {
  const heap: Cursor[] = [];
  for (const [run, file] of files.entries()) {
    const tables = file.read();
    const first = await tables.next();
    if (!first.done) heap.push({ run, tables, table: first.value, row: 0 });
  }
  const precedes = (a: Cursor, b: Cursor): boolean =>
    (compare(a.table[0][a.row], b.table[0][b.row]) || a.run - b.run) < 0;
  heap.sort((a, b) => (precedes(a, b) ? -1 : 1));

  while (heap.length > 0) {
    const merged: Table = heap[0].table.map(() => []);
    // A table ends when one of the runs needs reading, so it is never larger than what was in memory anyway.
    while (merged[0].length < BATCH_SIZE) {
      const cursor = heap[0];
      for (let column = 0; column < merged.length; column++) merged[column].push(cursor.table[column][cursor.row]);
      if (++cursor.row === cursor.table[0].length) break;
      siftDown(heap, precedes);
    }
    if (heap[0].row === heap[0].table[0].length) {
      const next = await heap[0].tables.next();
      if (next.done) {
        heap[0] = heap[heap.length - 1];
        heap.pop();
      } else Object.assign(heap[0], { table: next.value, row: 0 });
      siftDown(heap, precedes);
    }
    yield merged;
    await workspace.pause();
  }
}

function siftDown(heap: Cursor[], precedes: (a: Cursor, b: Cursor) => boolean): void {
  for (let at = 0, child = 1; child < heap.length; at = child, child = 2 * at + 1) {
    if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++;
    if (!precedes(heap[child], heap[at])) return;
    const parent = heap[at];
    heap[at] = heap[child];
    heap[child] = parent;
  }
}
