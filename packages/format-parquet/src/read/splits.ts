import type { ByteRange, InputFile } from '@afterglow/core';
import type { Settings } from '../options.js';
import { type Layout, type RowGroup, readLayout, spanOf } from './layout.js';
import { planColumns } from './plan.js';

export interface ParquetSplit extends ByteRange {
  /** This split's part of the footer. Without it, the split has the row groups whose middle is in its range. */
  layout?: Layout;
}

export async function splitFile(file: InputFile, ranges: ByteRange[], settings: Settings): Promise<ParquetSplit[]> {
  const layout = await readLayout(file);
  // So that options that do not suit the file fail before any task runs.
  planColumns(layout, settings, { ...file, warn() {} });
  const shares = share(layout.groups, ranges).filter((groups) => groups.length > 0);
  // Every executor is sent every split, so for thousands of small files it is cheaper to read each footer again.
  if (shares.length <= 1) return [{ start: 0, end: file.size }];
  return shares.map((groups) => ({ ...spanOf(groups), layout: { schema: layout.schema, groups } }));
}

export async function layoutOf(file: InputFile, split: ParquetSplit): Promise<Layout> {
  if (split.layout) return split.layout;
  const { schema, groups } = await readLayout(file);
  const ranges = [{ start: 0, end: split.start }, split, { start: split.end, end: file.size }];
  return { schema, groups: share(groups, ranges)[1] };
}

/** The row groups of each range. They stay in the footer's order, even if their bytes are not. */
function share(groups: RowGroup[], ranges: ByteRange[]): RowGroup[][] {
  const shares = ranges.map((): RowGroup[] => []);
  let index = 0;
  for (const group of groups) {
    while (index < ranges.length - 1 && (group.start + group.end) / 2 >= ranges[index].end) index++;
    shares[index].push(group);
  }
  return shares;
}
