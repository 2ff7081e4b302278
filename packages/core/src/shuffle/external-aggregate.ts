// Aggregates pairs by key in any amount of memory, with the same result in the same order.
//
// When the table outgrows its memory, its states and all later pairs are split by hash into files, and each
// file is aggregated in turn. Partial states are never merged with each other, so each key's values fold in
// the order of their arrival, and even a floating-point sum comes out the same. Each row carries the position
// at which it arrived, and the results are merged by that.
import { BATCH_SIZE, type Table } from '../codec/block-codec.js';
import { hashKey } from '../keys/hash.js';
import { KeyIndex } from '../keys/key-index.js';
import { Compactor } from '../memory/compact.js';
import { estimateSize } from '../memory/estimate.js';
import { Meter } from '../memory/meter.js';
import { PairSizeSampler } from '../memory/pair-size-sampler.js';
import { mix } from '../support/random.js';
import { lazy } from '../support/remember.js';
import { type Compare, mergeRuns } from './merge.js';
import type { SpillFile, Workspace } from './spill-file.js';

/** `side` is the number of the input that a value came from. */
export interface Aggregator<State = unknown> {
  create(value: unknown, side: number): State;
  merge(state: State, value: unknown, side: number): State;
  /** Whether states hold all their values, and so grow with the input. */
  keepsValues: boolean;
}

/** Pairs from one input. Rows from a spill file have a side and a position each. */
export interface Pairs {
  keys: unknown[];
  values: unknown[];
  side: number | number[];
  positions?: number[];
}

type StateColumns = [firstPositions: number[], keys: unknown[], states: unknown[]];
type SpilledColumns = [keys: unknown[], values: unknown[], sides: number[], positions: number[]];

export const ENTRY_OVERHEAD = 72;
/** The side of a row that holds a state. */
const STATE = -1;
const FAN_OUT = 16;
const MAX_LEVEL = 6;
const MAX_BUFFERED_BYTES = 2 * 1024 * 1024;
/** Half of what a `Map` can hold. */
export const MAX_KEYS = 2 ** 23;
const COMPACT_AFTER_BYTES = 64 * 1024 * 1024;

/** Yields tables of first positions, keys and states, in order of first position. */
export async function* externalAggregate(
  input: AsyncIterable<Pairs>,
  aggregator: Aggregator,
  workspace: Workspace,
  level = 0,
): AsyncGenerator<Table> {
  const memory = workspace.newMemory();
  let table: StateTable | undefined = new StateTable(aggregator);
  const spiller = lazy(() => new HashSpiller(workspace, level));
  let position = 0;

  for await (const rows of input) {
    if (table) table.add(rows, position);
    else await spiller().add(rows, position);
    position += rows.keys.length;
    if (!table || (table.count < MAX_KEYS && (await memory.allows(table.size())))) continue;
    // One key's state cannot be divided, so it has to fit.
    if (table.count < 2 || level === MAX_LEVEL) continue;
    for (const [positions, keys, values] of table.tables()) {
      await spiller().add({ keys, values, side: STATE, positions }, 0);
    }
    table = undefined;
    memory.release();
  }
  if (table) {
    yield* table.tables();
    memory.release();
    return;
  }

  const runs: SpillFile[] = [];
  for (const file of await spiller().finish()) {
    const run = workspace.newSpillFile();
    for await (const result of externalAggregate(rowsIn(file, workspace), aggregator, workspace, level + 1))
      await run.append(result);
    await run.flush();
    runs.push(run);
  }
  yield* mergeRuns(runs, ((a: number, b: number) => a - b) as Compare, workspace);
}

/** Splits rows into files by hash. It buffers them, since a table of a few rows costs as much to encode as one of many. */
class HashSpiller {
  readonly #files: SpillFile[];
  readonly #level: number;
  readonly #sampler = new PairSizeSampler();
  #tables: SpilledColumns[];

  constructor(workspace: Workspace, level: number) {
    this.#files = Array.from({ length: FAN_OUT }, () => workspace.newSpillFile());
    this.#tables = this.#files.map(() => [[], [], [], []]);
    this.#level = level;
  }

  async add({ keys, values, side, positions }: Pairs, firstPosition: number): Promise<void> {
    for (let i = 0; i < keys.length; i++) {
      const table = this.#tables[(mix(hashKey(keys[i]) + this.#level + 1) >>> 0) % FAN_OUT];
      table[0].push(keys[i]);
      table[1].push(values[i]);
      table[2].push(typeof side === 'number' ? side : side[i]);
      table[3].push(positions ? positions[i] : firstPosition + i);
    }
    this.#sampler.addAll(keys, values);
    if (this.#sampler.bytes > MAX_BUFFERED_BYTES) await this.#write();
  }

  async finish(): Promise<SpillFile[]> {
    await this.#write();
    for (const file of this.#files) await file.flush();
    return this.#files;
  }

  async #write(): Promise<void> {
    for (const [index, file] of this.#files.entries()) await file.append(this.#tables[index]);
    this.#tables = this.#files.map(() => [[], [], [], []]);
    this.#sampler.bytes = 0;
  }
}

async function* rowsIn(file: SpillFile, workspace: Workspace): AsyncGenerator<Pairs> {
  for await (const [keys, values, side, positions] of file.read() as AsyncIterable<SpilledColumns>) {
    yield { keys, values, side, positions };
    await workspace.pause();
  }
}

export class StateTable {
  readonly #aggregator: Aggregator;
  readonly #index = new KeyIndex();
  readonly #states: unknown[] = [];
  readonly #positions: number[] = [];
  readonly #input = new PairSizeSampler();
  readonly #meter = new Meter();
  /** A sample of the states may miss a few large ones, so each is also measured when it is created. */
  #firstBytes = 0;
  #size = 0;
  #measuredAt = 0;
  #compactedAt = 0;

  constructor(aggregator: Aggregator) {
    this.#aggregator = aggregator;
  }

  get count(): number {
    return this.#states.length;
  }

  add({ keys, values, side, positions }: Pairs, firstPosition: number): void {
    const { create, merge, keepsValues } = this.#aggregator;
    const states = this.#states;
    for (let i = 0; i < keys.length; i++) {
      const number = this.#index.add(keys[i]);
      const from = typeof side === 'number' ? side : side[i];
      if (number < states.length) states[number] = merge(states[number], values[i], from);
      else {
        states.push(from === STATE ? values[i] : create(values[i], from));
        if (!keepsValues) this.#firstBytes += this.#meter.sizeOf(states[number]);
        this.#positions.push(positions ? positions[i] : firstPosition + i);
      }
    }
    this.#input.addAll(keys, values);
  }

  size(): number {
    const seen = this.#input.bytes;
    if (this.#aggregator.keepsValues) return seen + this.count * 3 * ENTRY_OVERHEAD;
    // A state that kept one decoded string would keep the whole frame that it was cut from.
    if (seen - this.#compactedAt > Math.max(COMPACT_AFTER_BYTES, this.#size)) {
      new Compactor().compact(this.#states);
      this.#compactedAt = seen;
    }
    if (seen - this.#measuredAt > this.#size / 16) {
      this.#size = estimateSize(this.#index.keys) + estimateSize(this.#states) + this.count * ENTRY_OVERHEAD;
      this.#measuredAt = seen;
    }
    return Math.max(this.#size, this.#firstBytes);
  }

  *tables(): Generator<StateColumns> {
    for (let at = 0; at < this.count; at += BATCH_SIZE) {
      const end = at + BATCH_SIZE;
      yield [this.#positions.slice(at, end), this.#index.keys.slice(at, end), this.#states.slice(at, end)];
    }
  }
}
