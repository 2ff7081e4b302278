import { Meter } from '../../memory/meter.js';
import type { AfterglowError } from '../../support/errors.js';
import type { Call } from './call-window.js';

/** What an item and its key take on the heap. */
const ITEM_BYTES = 160;

/** One record, from when it is read until its result is passed on. */
export interface Item {
  readonly record: unknown;
  readonly key: string;
  readonly position: number;
  readonly bytes: number;
  /**
   * `expected`: the memo has its result, or will have when some other call ends. `recalled`: `result` holds that.
   * `missing`: it needs a call. `called`: `call` has its result, at `index`. `failed`: `error` says why it has none.
   */
  state: 'expected' | 'recalled' | 'missing' | 'called' | 'failed';
  result: unknown;
  call: Call | undefined;
  index: number;
  error: AfterglowError | undefined;
}

/** The records of a partition that wait for their results, in order. */
export class Backlog {
  /** How many have been added, and how many removed. These are the positions of the next of each. */
  added = 0;
  removed = 0;
  bytes = 0;
  readonly #meter = new Meter();
  #items: Item[] = [];
  #first = 0;
  /** In order, without those that are being claimed. */
  #missing: Item[] = [];

  get first(): Item | undefined {
    return this.#items[this.#first];
  }

  get length(): number {
    return this.added - this.removed;
  }

  get missing(): readonly Item[] {
    return this.#missing;
  }

  add(record: unknown, key: string, isMissing: boolean): Item {
    const item: Item = {
      record,
      key,
      position: this.added++,
      bytes: ITEM_BYTES + this.#meter.sizeOf(record),
      state: isMissing ? 'missing' : 'expected',
      result: undefined,
      call: undefined,
      index: 0,
      error: undefined,
    };
    this.bytes += item.bytes;
    this.#items.push(item);
    if (isMissing) this.#missing.push(item);
    return item;
  }

  removeFirst(): void {
    const item = this.#items[this.#first++];
    this.removed++;
    this.bytes -= item.bytes;
    item.result = item.call = undefined;
    // `shift` would copy a long array each time.
    if (this.#first * 2 < this.#items.length) return;
    this.#items = this.#items.slice(this.#first);
    this.#first = 0;
  }

  /** Those among the first `count` whose results are to be asked for. */
  expected(count: number): Item[] {
    return this.#items.slice(this.#first, this.#first + count).filter(({ state }) => state === 'expected');
  }

  /** Takes out the first `count` missing items with different keys, below the position `end`. Their repeats wait for them. */
  takeMissing(count: number, end: number): Item[] {
    const byKey = new Map<string, Item>();
    let seen = 0;
    for (const item of this.#missing) {
      if (byKey.size === count || item.position >= end) break;
      seen++;
      if (byKey.has(item.key)) item.state = 'expected';
      else byKey.set(item.key, item);
    }
    this.#missing.splice(0, seen);
    return [...byKey.values()];
  }

  /** For items that were taken out, or expected, and still need a call. */
  returnMissing(items: Item[]): void {
    if (items.length === 0) return;
    for (const item of items) item.state = 'missing';
    this.#missing = [...items, ...this.#missing].sort((a, b) => a.position - b.position);
  }
}
