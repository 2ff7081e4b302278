import type { Batch, BlockCodec, StoredTable } from '../codec/block-codec.js';
import { asDamage } from '../codec/bytes.js';
import type { Directory } from '../codec/directory.js';
import type { Chunks } from '../codec/frames.js';
import { CodeLength } from './code-length.js';
import type { ColumnRows, Rows } from './column-rows.js';
import type { Reads } from './reads.js';
import { Scope, type ValueOfRow } from './scope.js';
import { type ListedTable, StoredColumn } from './stored-column.js';

export interface Decoder<T extends Rows> {
  /** Reads a block, which has never left this executor's memory if `isHeld`. */
  (codec: BlockCodec, chunks: Chunks, isHeld?: boolean): AsyncIterable<T>;
  /** Set if it may leave out what these do not read. */
  uses?: Reads[];
}

/** The first entry of a directory is the batch, and the second its one column of records. */
const RECORDS = 1;
/** After a batch that let many rows through, this many more are expected to. */
const DENSE_BATCHES = 15;

export const AS_RECORDS: Decoder<Batch> = (codec, chunks) => codec.batches(chunks);

/** For a loop whose steps make these `uses` of each record in turn. */
export function asColumns(uses: Reads[]): Decoder<Rows> {
  const decode: Decoder<Rows> = (codec, chunks, isHeld) => {
    // People run count() to see that what they have stored is whole.
    const checksAll = !isHeld && uses.every((reads) => reads === undefined);
    return readColumns(codec.storedTables(chunks), uses, checksAll);
  };
  decode.uses = uses;
  return decode;
}

async function* readColumns(
  tables: AsyncIterable<StoredTable>,
  uses: Reads[],
  checksAll: boolean,
): AsyncGenerator<Rows> {
  const code = new CodeLength();
  let denseBatches = 0;
  for await (const { count, directory, resolve, decode } of tables) {
    const needsAll = uses[0] === 'whole' || denseBatches-- > 0;
    // Where most objects are needed whole, building them together is quicker.
    if (!directory || (needsAll && hasParts(directory))) {
      yield decode()[0];
      continue;
    }
    if (checksAll) directory.allBytes(0);
    const rows = new StoredRows({ directory, resolve, asArrays: code.isTooLong }, count, uses, new Scope(code));
    code.add(rows.expressions.join());
    yield rows;
    if (rows.damage) throw rows.damage;
    if (rows.builtLate > count / 8) denseBatches = DENSE_BATCHES;
  }
}

/** Whether the records are objects or arrays, and not just numbers or strings. */
function hasParts(directory: Directory): boolean {
  return directory.childrenOf(RECORDS).length > 0;
}

class StoredRows implements ColumnRows {
  readonly length: number;
  readonly expressions: string[];
  readonly values: unknown[];
  damage: unknown;
  builtLate = 0;

  /** The other columns are decoded when the first row needs its whole record. In many batches, none does. */
  constructor(table: ListedTable, length: number, uses: Reads[], scope: Scope) {
    const records = new StoredColumn(table, RECORDS, length);
    this.length = length;
    this.values = scope.values;
    this.expressions = this.#noticingDamage(() =>
      uses.map((reads, step) =>
        step > 0 && reads === 'whole' && hasParts(table.directory)
          ? scope.call(this.#buildingLate(records, scope))
          : records.expression(reads, step === uses.length - 1, scope),
      ),
    );
  }

  #buildingLate(records: StoredColumn, scope: Scope): ValueOfRow {
    let build: ValueOfRow | undefined;
    const prepare = (): ValueOfRow => scope.compile((own) => records.expression('whole', true, own));
    return (row) => {
      this.builtLate++;
      build ??= this.#noticingDamage(prepare);
      return build(row);
    };
  }

  #noticingDamage<T>(decode: () => T): T {
    try {
      return decode();
    } catch (error) {
      this.damage = asDamage(error);
      throw this.damage;
    }
  }
}
