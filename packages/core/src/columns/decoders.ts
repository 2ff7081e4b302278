import type { Batch, BlockCodec, StoredTable } from '../codec/block-codec.js';
import { asDamage } from '../codec/bytes.js';
import type { Chunks } from '../codec/frames.js';
import type { ColumnRows, Rows } from './column-rows.js';
import type { Reads } from './reads.js';
import { compile, Scope, type ValueOfRow } from './scope.js';
import { type ListedTable, StoredColumn } from './stored-column.js';

/** Reads a block, which has never left this executor's memory if `isHeld`. */
export type Decoder<T extends Rows> = (codec: BlockCodec, chunks: Chunks, isHeld?: boolean) => AsyncIterable<T>;

/** The first entry of a directory is the batch, and the second its one column of records. */
const RECORDS = 1;
/** Each way of spelling out a batch needs a loop of its own, and too many loops would never be optimised. */
const MAX_SPELLINGS = 16;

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
  const spellings = new Set<string>();
  for await (const table of tables) {
    if (!isListed(table)) {
      yield table.decode()[0];
      continue;
    }
    if (checksAll) table.directory.allBytes(0);
    const rows = rowsOf(table, uses, new Scope(spellings.size < MAX_SPELLINGS));
    if (spellings.size < MAX_SPELLINGS) spellings.add(rows.expressions.join());
    yield rows;
    if (rows.damage) throw rows.damage;
  }
}

function isListed(table: StoredTable): table is ListedTable {
  return table.directory !== undefined;
}

function rowsOf(table: ListedTable, uses: Reads[], scope: Scope): ColumnRows {
  const records = new StoredColumn(table, RECORDS, table.count);
  const rows: ColumnRows = { length: table.count, expressions: [], values: scope.values };
  try {
    rows.expressions = uses.map((reads, step) =>
      step > 0 && reads === 'whole'
        ? scope.call(wholeRecords(records, rows))
        : records.expression(reads, step === uses.length - 1, scope),
    );
  } catch (error) {
    throw asDamage(error);
  }
  return rows;
}

/** The remaining columns are decoded when the first row gets past the steps before. In many batches, none does. */
function wholeRecords(records: StoredColumn, rows: ColumnRows): ValueOfRow {
  let build: ValueOfRow | undefined;
  const prepare = (): ValueOfRow => {
    try {
      return compile((scope) => records.expression('whole', true, scope));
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
