// A join that makes no group and no pair. It numbers the keys as they arrive, sorts each side's values by those numbers,
// and hands the loop their positions. The order is that of a cogroup: by a key's first arrival, then left, then right.
import { BATCH_SIZE } from '../codec/block-codec.js';
import type { ColumnRows } from '../columns/column-rows.js';
import { Scope } from '../columns/scope.js';
import { KeyIndex } from '../keys/key-index.js';
import { POINTER } from '../memory/heap-layout.js';
import { PairSizeSampler } from '../memory/pair-size-sampler.js';
import { Arena } from './arena.js';
import { ENTRY_OVERHEAD, type Pairs } from './external-aggregate.js';

const OUTPUT_ROWS = 4 * BATCH_SIZE;
/** For each row: its key's number, and its place once sorted. */
const ROW_OVERHEAD = 2 * POINTER;
/** The position of the value that an outer join has no match for. */
const MISSING = -1;

/** For each side, whether a key that it lacks still gives pairs. */
export type MayLack = [left: boolean, right: boolean];

interface Arrived {
  keyNumbers: number[];
  values: unknown[];
}

/** The values of key `n` are from `starts[n]` up to `starts[n + 1]`. */
interface Sorted {
  starts: Int32Array;
  values: unknown[] | Float64Array;
}

export class JoinTable {
  #index = new KeyIndex();
  readonly #sides: [Arrived[], Arrived[]] = [[], []];
  readonly #areNumbers = [true, true];
  readonly #sampler = new PairSizeSampler();
  readonly #arena = new Arena();
  #rows = 0;

  get count(): number {
    return this.#index.keys.length;
  }

  /** All of the left side has to come first. */
  add({ keys, values, side }: Pairs & { side: number }): void {
    const keyNumbers = new Array<number>(keys.length);
    for (let row = 0; row < keys.length; row++) keyNumbers[row] = this.#index.add(keys[row]);
    this.#sides[side].push({ keyNumbers, values });
    this.#areNumbers[side] &&= values.every((value) => typeof value === 'number');
    this.#sampler.addAll(keys, values);
    this.#rows += keys.length;
  }

  size(): number {
    return this.#sampler.bytes + this.#rows * ROW_OVERHEAD + this.count * ENTRY_OVERHEAD;
  }

  /** Gives back what was added, and frees it. */
  *takeBack(): Generator<Pairs> {
    const { keys } = this.#index;
    this.#index = new KeyIndex();
    for (const [side, tables] of this.#sides.entries()) {
      for (let table = tables.shift(); table; table = tables.shift())
        yield { keys: table.keyNumbers.map((number) => keys[number]), values: table.values, side };
    }
  }

  /** The joined records. They enter a loop at its second step, since its first is the join. */
  *joined([leftMayLack, rightMayLack]: MayLack): Generator<ColumnRows> {
    const { keys } = this.#index;
    const [left, right] = [this.#sorted(0), this.#sorted(1)];
    const [keyAt, leftAt, rightAt] = [0, 1, 2].map(() => new Int32Array(OUTPUT_ROWS));
    const scope = new Scope();
    const pick = (values: unknown, positions: Int32Array, mayLack: boolean): string => {
      const position = `${scope.name(positions)}[i]`;
      return `${mayLack ? `${position} === ${MISSING} ? undefined : ` : ''}${scope.name(values)}[${position}]`;
    };
    const both = `[${pick(left.values, leftAt, leftMayLack)}, ${pick(right.values, rightAt, rightMayLack)}]`;
    const expressions = [undefined, `[${pick(keys, keyAt, false)}, ${both}]`];
    const rows = (length: number): ColumnRows => ({ length, expressions, values: scope.values });
    let length = 0;
    for (let key = 0; key < keys.length; key++) {
      const lacksLeft = left.starts[key] === left.starts[key + 1];
      const lacksRight = right.starts[key] === right.starts[key + 1];
      if ((lacksLeft && !leftMayLack) || (lacksRight && !rightMayLack)) continue;
      const leftEnd = lacksLeft ? MISSING + 1 : left.starts[key + 1];
      const rightStart = lacksRight ? MISSING : right.starts[key];
      const rightEnd = lacksRight ? MISSING + 1 : right.starts[key + 1];
      for (let a = lacksLeft ? MISSING : left.starts[key]; a < leftEnd; a++) {
        for (let b = rightStart; b < rightEnd; b++) {
          keyAt[length] = key;
          leftAt[length] = a;
          rightAt[length] = b;
          if (++length < OUTPUT_ROWS) continue;
          yield rows(length);
          length = 0;
        }
      }
    }
    if (length > 0) yield rows(length);
    this.#arena.release();
  }

  #sorted(side: number): Sorted {
    const tables = this.#sides[side].splice(0);
    const starts = new Int32Array(this.count + 1);
    for (const { keyNumbers } of tables) countInto(starts, keyNumbers);
    for (let key = 0; key < this.count; key++) starts[key + 1] += starts[key];
    const next = starts.slice();
    const total = starts[this.count];
    const values = this.#areNumbers[side] ? this.#arena.doubles(total) : new Array<unknown>(total);
    for (const table of tables) scatter(table, next, values);
    return { starts, values };
  }
}

function countInto(starts: Int32Array, keyNumbers: number[]): void {
  for (let row = 0; row < keyNumbers.length; row++) starts[keyNumbers[row] + 1]++;
}

function scatter({ keyNumbers, values }: Arrived, next: Int32Array, sorted: { [position: number]: unknown }): void {
  for (let row = 0; row < keyNumbers.length; row++) sorted[next[keyNumbers[row]]++] = values[row];
}
