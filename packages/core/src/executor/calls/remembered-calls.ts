import { BATCH_SIZE, type Batch, type Batches } from '../../codec/block-codec.js';
import { UNKNOWN } from '../../operators/demand.js';
import type { WorkingMemory } from '../../storage/working-memory.js';
import type { StepPartition } from '../operators/runner.js';
import { Backlog, type Item } from './backlog.js';
import type { CallResults, CallWindow, Outcome } from './call-window.js';
import type { CallOperator } from './caller.js';
import { ABSENT, type MemoClient } from './memo-client.js';

/** The backlog may always be this large, and grows to the most as far as the memory budget allows. */
const LEAST_BACKLOG_BYTES = 1024 * 1024;
const MOST_BACKLOG_BYTES = 64 * 1024 * 1024;
/** Fewer would cost a message for each quick call. More would let results pile up while the store is behind. */
const KEYS_PER_CLAIM = 64;

/**
 * With a memo: calls only for the records that it lacks. A position counts records. Three things go on at once: records
 * are read and looked up, the missing ones are claimed and called for, and the reader takes results in order.
 * A remembered result is fetched only when its turn comes, so looking far ahead for missing records costs little.
 *
 * It cannot get stuck, because the record that the reader waits for is always served: its call may start when the
 * window has no room, and its batch may be short when the backlog can take no more records.
 */
export class RememberedCalls implements CallResults {
  readonly #at: StepPartition;
  readonly #size: number;
  readonly #concurrency: number;
  readonly #window: CallWindow;
  readonly #memo: MemoClient;
  readonly #backlog = new Backlog();
  readonly #memory: WorkingMemory;
  /** The position that the reader last waited for. */
  #awaited = -1;
  /** Set while there is no memory for a backlog of this many bytes. */
  #fullAt = Number.POSITIVE_INFINITY;
  #isFed = false;
  #isRecalling = false;

  constructor(at: StepPartition, { size, concurrency }: CallOperator, window: CallWindow, memo: MemoClient) {
    this.#at = at;
    this.#size = size;
    this.#concurrency = concurrency;
    this.#window = window;
    this.#memo = memo;
    this.#memory = at.task.newMemory();
  }

  get isDone(): boolean {
    return this.#isFed && this.#backlog.length === 0;
  }

  take(): Outcome | undefined {
    const { task, step } = this.#at;
    const records: Batch = [];
    let hits = 0;
    for (let item = this.#backlog.first; item && records.length < BATCH_SIZE; item = this.#backlog.first) {
      const { call, index } = item;
      if (call?.records) {
        records.push(call.records[index]);
        if (index === call.records.length - 1) this.#window.took(call);
      } else if (item.state === 'recalled') {
        records.push(item.result);
        hits++;
      } else if (records.length > 0) break;
      else return call?.error ? call : item.error && { error: item.error };
      this.#backlog.removeFirst();
    }
    if (records.length === 0) return undefined;
    task.metrics.memoHits += hits;
    task.countFinished(step, hits);
    this.#window.announce();
    return { records };
  }

  waitForMore(): Promise<void> {
    const { first, removed } = this.#backlog;
    if (this.#awaited !== removed) {
      this.#awaited = removed;
      this.#window.announce();
    }
    if (first?.state === 'expected' && !this.#isRecalling) void this.#recall();
    return this.#window.changed();
  }

  async feed(input: Batches): Promise<void> {
    void this.#callForMissing();
    try {
      for await (const batch of input) {
        await this.#lookUp(batch);
        if (!(await this.#waitToReadOn())) return;
      }
    } catch (error) {
      this.#fail(this.#backlog.add(undefined, '', false), error);
    } finally {
      this.#isFed = true;
      this.#window.announce();
    }
  }

  /** No record from this position on is called for. It keeps `take` from paying for more than it asked of this partition. */
  get #horizon(): number {
    const { needed, end } = this.#window;
    return needed === UNKNOWN || this.#awaited >= needed ? end : Math.min(needed, end);
  }

  async #lookUp(batch: Batch): Promise<void> {
    const keys: string[] = [];
    try {
      for (const record of batch) keys.push(this.#memo.keyOf(record));
    } finally {
      // The records before one that has no key may be all that the action needs.
      const missing = new Set(await this.#memo.missing(keys));
      for (const [index, key] of keys.entries()) this.#backlog.add(batch[index], key, missing.has(index));
      this.#window.announce();
    }
  }

  /** Resolves to false if no further record can be used. */
  async #waitToReadOn(): Promise<boolean> {
    const backlog = this.#backlog;
    while (backlog.added < this.#window.end) {
      const changed = this.#window.changed();
      if (this.#wantsRecords() && backlog.bytes < this.#fullAt) {
        const { bytes } = backlog;
        const fits = bytes < LEAST_BACKLOG_BYTES || (bytes < MOST_BACKLOG_BYTES && (await this.#memory.allows(bytes)));
        this.#fullAt = fits ? Number.POSITIVE_INFINITY : bytes;
        if (fits) return true;
        this.#window.announce();
      }
      await changed;
    }
    return false;
  }

  /** It reads a little ahead, and far ahead only to find more calls to make beside those that the reader waits for. */
  #wantsRecords(): boolean {
    const { length, added, removed, missing } = this.#backlog;
    if (added >= this.#horizon) return false;
    if (length < Math.min(2 * BATCH_SIZE, 4 * this.#concurrency + removed)) return true;
    return (missing.length > 0 || !this.#window.isEmpty) && missing.length < 2 * this.#concurrency * this.#size;
  }

  async #callForMissing(): Promise<void> {
    while (this.#window.end > 0) {
      const { items, multipleOf } = this.#nextToClaim();
      if (items.length === 0) await this.#window.changed();
      else await this.#claimAndCall(items, multipleOf).catch((error) => this.#fail(items[0], error));
    }
  }

  /** Only what can be called for now, since other tasks may wait for a key that this one has claimed. */
  #nextToClaim(): { items: Item[]; multipleOf: number } {
    const [backlog, size] = [this.#backlog, this.#size];
    const isAwaited = backlog.missing[0]?.position === this.#awaited;
    const callsAtOnce = Math.min(2 * this.#concurrency, Math.ceil(KEYS_PER_CLAIM / size));
    const calls = Math.max(isAwaited ? 1 : 0, Math.min(this.#window.room, callsAtOnce));
    const noMoreCanCome =
      this.#isFed || backlog.added >= this.#window.end || (isAwaited && backlog.bytes >= this.#fullAt);
    if (backlog.missing.length < size && !noMoreCanCome) return { items: [], multipleOf: size };
    const items = backlog.takeMissing(calls * size, this.#horizon);
    // A batch that is not full goes only if it is the last.
    const isLast = noMoreCanCome && (items.length < calls * size || backlog.missing.length === 0);
    return { items, multipleOf: isLast ? 1 : size };
  }

  async #claimAndCall(items: Item[], multipleOf: number): Promise<void> {
    const claims = await this.#memo.claim(keysOf(items), multipleOf);
    for (const [index, item] of items.entries()) if (claims[index] === 'taken') item.state = 'expected';
    this.#backlog.returnMissing(items.filter((_, index) => claims[index] === 'free'));
    this.#window.announce();
    const claimed = items.filter((_, index) => claims[index] === 'yours');
    try {
      while (claimed.length > 0 && (await this.#start(claimed.slice(0, this.#size)))) claimed.splice(0, this.#size);
    } finally {
      if (claimed.length > 0) this.#memo.keeperOf(keysOf(claimed)).abandon();
    }
  }

  /** Resolves to false if it is too late for this call. */
  async #start(items: Item[]): Promise<boolean> {
    const records = items.map(({ record }) => record);
    const call = await this.#window.start(records, items[0].position, this.#memo.keeperOf(keysOf(items)));
    if (!call) return false;
    for (const [index, item] of items.entries()) Object.assign(item, { state: 'called', call, index });
    if (call.records || call.error) this.#window.announce();
    return true;
  }

  /** A result is absent if it was damaged, or if the call that was to give it has failed. */
  async #recall(): Promise<void> {
    const items = this.#backlog.expected(Math.max(1, Math.min(BATCH_SIZE, this.#horizon - this.#backlog.removed)));
    this.#isRecalling = true;
    try {
      const results = await this.#memo.recall(keysOf(items));
      for (const [index, result] of results.entries()) {
        items[index].state = 'recalled';
        items[index].result = result;
      }
      this.#backlog.returnMissing(items.filter(({ result }, index) => index < results.length && result === ABSENT));
    } catch (error) {
      this.#fail(items[0], error);
    }
    this.#isRecalling = false;
    this.#window.announce();
  }

  #fail(item: Item, error: unknown): void {
    item.state = 'failed';
    item.error = this.#window.fail(item.position, error);
  }
}

function keysOf(items: Item[]): string[] {
  return items.map(({ key }) => key);
}
