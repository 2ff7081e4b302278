import type { Batch, BlockCodec, StoredTable } from '../codec/block-codec.js';
import { asDamage } from '../codec/bytes.js';
import type { Chunks } from '../codec/frames.js';
import type { Cell } from './cells.js';
import { type ColumnRows, callOf, compileCell, type Rows } from './column-rows.js';
import type { Reads } from './reads.js';
import { type ListedTable, StoredColumn } from './stored-column.js';

/** Reads a block, which has never left this executor's memory if `isHeld`. */
export type Decoder<T extends Rows> = (codec: BlockCodec, chunks: Chunks, isHeld?: boolean) => AsyncIterable<T>;

/** The first entry of a directory is the batch, and the second its one column of records. */
const RECORDS = 1;

export const AS_RECORDS: Decoder<Batch> = (codec, chunks) => codec.batches(chunks);

/** For a loop whose steps make these `uses` of each record in turn. */
export function asColumns(uses: Reads[]): Decoder<Rows> {
  return (codec, chunks, isHeld) => {
    // People run count() to see that what they have stored is whole.
    const checksAll = !isHeld && uses.every((reads) => reads === undefined);
    return readColumns(codec.storedTables(chunks), uses, checksAll);
  };
}

async function* readColumns(
  tables: AsyncIterable<StoredTable>,
  uses: Reads[],
  checksAll: boolean,
): AsyncGenerator<Rows> {
  for await (const table of tables) {
    if (!isListed(table)) {
      yield table.decode()[0];
      continue;
    }
    if (checksAll) table.directory.allBytes(0);
    const rows = rowsOf(table, uses);
    yield rows;
    if (rows.damage) throw rows.damage;
  }
}

function isListed(table: StoredTable): table is ListedTable {
  return table.directory !== undefined;
}

function rowsOf(table: ListedTable, uses: Reads[]): ColumnRows {
  const records = new StoredColumn(table, RECORDS, table.count);
  const rows: ColumnRows = { length: table.count, expressions: [], cells: [] };
  try {
    rows.expressions = uses.map((reads, step) =>
      step > 0 && reads === 'whole'
        ? callOf(wholeRecords(records, rows), rows.cells)
        : records.expression(reads, step === uses.length - 1, rows.cells),
    );
  } catch (error) {
    throw asDamage(error);
  }
  return rows;
}

/** The remaining columns are decoded when the first row gets past the steps before. In many batches, none does. */
function wholeRecords(records: StoredColumn, rows: ColumnRows): Cell {
  let build: Cell | undefined;
  const prepare = (): Cell => {
    try {
      return compileCell((cells) => records.expression('whole', true, cells));
    } catch (error) {
      rows.damage = asDamage(error);
      throw rows.damage;
    }
  };
  return (row) => {
    build ??= prepare();
    return build(row);
  };
}
