import { BATCH_SIZE, type Batch } from '../codec/block-codec.js';
import { MAX_BATCH_BYTES, Meter } from '../memory/meter.js';
import type { ReuseCheck } from '../memory/reuse-check.js';

/** Records are passed on after this long, even if they are few. */
const MAX_HOLD_MS = 20;

/** Collects records into batches that start small, so that `take` computes little more than it needs. */
export class Batcher {
  /** What `add` does, for a generated loop. There V8 learns which kind of records this array holds. */
  readonly code = 'sink.records.push(x); if (sink.note(x)) yield;';
  records: Batch = [];
  readonly #reuse: ReuseCheck;
  readonly #meter = new Meter();
  #bytes = 0;
  #size = 1;
  #passedAt = performance.now();

  constructor(reuse: ReuseCheck) {
    this.#reuse = reuse;
  }

  add(record: unknown): void {
    this.records.push(record);
    this.note(record);
  }

  /** Returns whether the batch is now full. */
  note(record: unknown): boolean {
    if (--this.#reuse.countdown === 0) this.#reuse.sample(record);
    this.#bytes += this.#meter.sizeOf(record);
    return this.isFull;
  }

  /** If so, the batch must be taken before another record is made. */
  get isFull(): boolean {
    return this.#bytes > MAX_BATCH_BYTES;
  }

  isDue(now: number): boolean {
    const { length } = this.records;
    return length >= this.#size || this.isFull || (length > 0 && now - this.#passedAt > MAX_HOLD_MS);
  }

  take(): Batch {
    const { records } = this;
    this.#reuse.verify();
    this.records = [];
    this.#bytes = 0;
    this.#size = Math.min(BATCH_SIZE * 0.75, this.#size * 4);
    this.#passedAt = performance.now();
    return records;
  }
}
