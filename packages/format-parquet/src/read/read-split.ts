import type { ColumnBatch, InputFile, ReadContext } from '@afterglow/core';
import type { CompressionCodec } from 'hyparquet';
import { Misfit } from '../messages.js';
import type { Settings } from '../options.js';
import { columnReader } from './assemble.js';
import { Cursor } from './cursor.js';
import { damaged, unreadable } from './errors.js';
import { fetchRanges } from './fetch-ranges.js';
import type { RowGroup } from './layout.js';
import { pagesOf } from './pages.js';
import { type Plan, planColumns } from './plan.js';
import type { Leaf } from './shape.js';
import { layoutOf, type ParquetSplit } from './splits.js';

const BATCH_ROWS = 1024;

export async function* readSplit(
  file: InputFile,
  split: ParquetSplit,
  context: ReadContext,
  settings: Settings,
): AsyncGenerator<ColumnBatch> {
  const layout = await layoutOf(file, split);
  const plan = planColumns(layout, settings, { ...file, warn: (warning) => context.warn(warning) });
  const columns = plan.columns.filter(([name]) => context.fields?.includes(name) ?? true);
  for (const group of layout.groups) yield* readGroup(file, group, { ...plan, columns });
}

/** Holds the group's chunks as they are stored, one decoded page of each, and the values of one batch. */
async function* readGroup(file: InputFile, group: RowGroup, plan: Plan): AsyncGenerator<ColumnBatch> {
  const cursorOf = await openCursors(file, group, plan);
  const readers = plan.columns.map(([name, shape]) => ({ name, shape, read: columnReader(shape, cursorOf) }));
  for (let left = group.rows; left > 0; left -= BATCH_ROWS) {
    const length = Math.min(BATCH_ROWS, left);
    const columns = readers.map(({ name, shape, read }) => {
      try {
        const values = read(length);
        if (length === left && shape.leaves.some((leaf) => cursorOf(leaf).hasNext()))
          throw new Error('it has more values than rows');
        return [name, values];
      } catch (cause) {
        if (!(cause instanceof Misfit)) throw damaged(file.path, `the column "${name}"`, cause);
        throw unreadable(file.path, `cannot be read exactly: its column "${name}" ${cause.message}`);
      }
    });
    yield { length, columns: Object.fromEntries(columns) };
  }
}

async function openCursors(file: InputFile, { chunks }: RowGroup, plan: Plan): Promise<(leaf: Leaf) => Cursor> {
  const leaves = plan.columns.flatMap(([, shape]) => shape.leaves);
  const fetched = await fetchRanges(
    file,
    leaves.map(({ index }) => chunks[index]),
  );
  const cursors: Cursor[] = [];
  for (const leaf of leaves) {
    const chunk = chunks[leaf.index];
    // Planning has refused a chunk that has no codec.
    const [bytes, codec] = [fetched.get(chunk) as Uint8Array, chunk.codec as CompressionCodec];
    cursors[leaf.index] = new Cursor(pagesOf(bytes, codec, leaf, plan.decoders.get(leaf) ?? {}));
  }
  return ({ index }) => cursors[index];
}
