// What reading needs of a footer, as plain data that a split can carry.
import type { ByteRange, InputFile } from '@afterglow/core';
import type { ColumnChunk, CompressionCodec, SchemaElement } from 'hyparquet';
import { PLACEHOLDER } from '../placeholder.js';
import { damaged, unreadable } from './errors.js';
import { readFooter } from './footer.js';

/** The pages of one leaf of the schema, in one row group. */
interface Chunk extends ByteRange {
  /** `undefined` if it is encrypted. */
  codec: CompressionCodec | undefined;
}

export interface RowGroup extends ByteRange {
  rows: number;
  /** One for each leaf, in the schema's order. */
  chunks: Chunk[];
}

export interface Layout {
  schema: SchemaElement[];
  /** Those that have rows. */
  groups: RowGroup[];
}

export async function readLayout(file: InputFile): Promise<Layout> {
  const { schema, row_groups, num_rows, key_value_metadata } = await readFooter(file);
  try {
    const leaves = schema.slice(1).filter((element) => !element.num_children);
    const groups = row_groups
      .filter((group) => group.num_rows !== 0n)
      .map((group): RowGroup => {
        if (!(group.num_rows > 0) || group.columns.length !== leaves.length)
          throw new Error('a row group does not match the schema');
        const chunks = group.columns.map((column, index) => chunkOf(column, leaves[index], file));
        return { ...spanOf(chunks.filter(({ codec }) => codec)), rows: Number(group.num_rows), chunks };
      });
    // Some writers leave the total at zero.
    if (num_rows !== 0n && Number(num_rows) !== groups.reduce((total, { rows }) => total + rows, 0))
      throw new Error('its counts of rows disagree');
    const hasNoColumns = leaves.length === 1 && key_value_metadata?.some(({ key }) => key === PLACEHOLDER.key);
    return { schema: hasNoColumns ? [{ ...schema[0], num_children: 0 }] : schema, groups };
  } catch (cause) {
    throw damaged(file.path, 'its footer', cause);
  }
}

function chunkOf(column: ColumnChunk, leaf: SchemaElement, file: InputFile): Chunk {
  if (column.crypto_metadata || column.encrypted_column_metadata) return { start: 0, end: 0, codec: undefined };
  if (column.file_path)
    throw unreadable(file.path, `only points to other files, such as ${column.file_path}. Read those instead`);
  const chunk = column.meta_data;
  if (!chunk?.codec || chunk.type !== leaf.type || chunk.path_in_schema.at(-1) !== leaf.name)
    throw new Error(`the column "${leaf.name}" does not match the schema`);
  // Some writers give an offset of zero where there is no dictionary.
  const start = Math.min(
    Number(chunk.dictionary_page_offset || chunk.data_page_offset),
    Number(chunk.data_page_offset),
  );
  const end = start + Number(chunk.total_compressed_size);
  if (!(start > 0 && start <= end && end <= file.size))
    throw new Error(`the column "${leaf.name}" is outside the file`);
  return { start, end, codec: chunk.codec };
}

/** The least range that covers all of these. */
export function spanOf(ranges: ByteRange[]): ByteRange {
  return {
    start: ranges.reduce((least, { start }) => Math.min(least, start), ranges[0]?.start ?? 0),
    end: ranges.reduce((most, { end }) => Math.max(most, end), 0),
  };
}
